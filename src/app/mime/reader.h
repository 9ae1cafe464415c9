#pragma once

#include <vector>

#include "lines.h"
#include "mime/transfer_decoder.h"

namespace weir::app::mime {

/// A part with content of its own, as opposed to one that holds other parts.
struct Part {
  std::optional<std::string> file_name;
  std::string_view media_type;
};

enum class Trouble : uint8_t { long_header, invalid_header, too_deep };

class Handler {
 public:
  virtual ~Handler() = default;

  /// A header of the outermost message, unfolded.
  virtual void on_header(std::string_view /*name*/, std::string_view /*value*/) {}
  virtual void on_headers_end() {}
  virtual void on_part(const Part& part) = 0;
  virtual void on_content(Bytes content) = 0;
  virtual void on_part_end(bool whole) = 0;
  virtual void on_trouble(Trouble trouble) = 0;
};

/// Takes a MIME message apart as it streams by (RFC 2045, 2046). It holds back only a line that may be a
/// boundary, and the line end before it.
class Reader {
 public:
  /// For a mail, which starts with its headers.
  explicit Reader(Handler& handler) : handler_(handler) {}
  /// For an HTTP form, which starts with its preamble and has no transfer encodings (RFC 7578).
  Reader(Handler& handler, std::string_view boundary);

  void feed(std::string_view data);
  /// Bytes were lost before the next that come.
  void skip();
  /// `whole` is false if the message was cut short.
  void finish(bool whole);
  size_t memory() const;

 private:
  enum class Place : uint8_t { headers, content, between_parts };

  void read_header_line(std::string_view line);
  void end_header();
  void end_headers();
  void read_content(std::string_view& data);
  /// True if `line` was a boundary, which has then been acted on.
  bool follow_boundary(std::string_view line);
  void emit(std::string_view text);
  void deliver();

  Handler& handler_;
  bool is_form_ = false;
  bool is_outermost_ = true;
  Place place_ = Place::headers;
  std::vector<std::string> boundaries_;  ///< innermost last, each with its two dashes

  LineReader lines_;
  std::string header_;
  std::string content_type_;
  std::string disposition_;
  TransferDecoder decoder_;

  bool at_line_start_ = true;
  std::string held_end_;    ///< a line end, or its CR, that is content unless a boundary follows
  std::string held_start_;  ///< the start of a line that may be a boundary
  std::string content_;
};

}  // namespace weir::app::mime
