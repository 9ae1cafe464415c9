#pragma once

#include <forward_list>
#include <optional>
#include <vector>

#include "lines.h"
#include "weir/base/direction.h"
#include "weir/base/function_ref.h"

namespace weir::app::http {

/// Takes an anomaly's name.
using Note = FunctionRef<void(std::string_view)>;

/// Whichever of two anomalies belongs to a direction.
constexpr std::string_view by_side(Direction direction, std::string_view request, std::string_view response) {
  return direction == Direction::to_server ? request : response;
}

/// The first run of digits in a Content-Length, which is what lenient peers read.
std::optional<uint64_t> content_length(std::string_view value, Note note = {});

/// Whether a Content-Length is a number, or a list of the same one (RFC 9112, section 6.3).
bool is_valid_length(std::string_view value);
/// Whether `word` is HTTP-version (RFC 9112, section 2.3), in either case.
bool is_version(std::string_view word);
/// The length of the token that starts `text` (RFC 9110, section 5.6.2).
size_t token_size(std::string_view text);

/// A request line or a status line, split as tolerantly as servers and browsers do.
struct StartLine {
  StartLine() = default;
  StartLine(const StartLine&) = delete;
  StartLine& operator=(const StartLine&) = delete;

  void parse_request(std::string_view line, Note note);
  void parse_response(std::string_view line, Note note);
  void clear();
  bool is_http_1_1() const { return equals_nocase(protocol, "HTTP/1.1"); }
  /// Later versions are read as 1.1 is (RFC 9110, section 2.5).
  bool has_chunks() const { return is_version(protocol) && protocol.substr(5) >= "1.1"; }

  std::string text;  ///< what the views below point into
  std::string_view protocol;
  std::string_view method;
  std::string_view target;
  std::string_view code;
  std::string_view reason;
  uint16_t status = 0;  ///< zero unless `code` starts with a number from 100 to 999
};

/// Collects header lines through the empty line that ends them.
class HeaderBlock {
 public:
  /// Takes its bytes from the front of `data`. True when the block has ended.
  bool read(std::string_view& data, Direction direction);
  /// Whether lines were left out for want of room.
  bool overflowed() const { return overflowed_; }
  std::string_view text() const { return text_; }
  void clear();
  size_t memory() const { return text_.capacity(); }

 private:
  enum class Line : uint8_t { empty, carriage_return, text };

  std::string text_;
  Line line_ = Line::empty;  ///< what the line being read has so far
  bool overflowed_ = false;
};

/// A message's headers: unfolded, and with the values of one name joined.
class Headers {
 public:
  struct Header {
    std::string_view name;
    std::string_view value;
    std::string* joined = nullptr;  ///< holds `value` if that is not one stretch of the block
    bool is_indented = false;       ///< to most peers it is part of the header before it
    bool is_disputed = false;       ///< some peers would not see it, or would take another value
  };

  /// Adds those of a block, which must then stay as it is. False if there were too many to keep.
  bool add(std::string_view block, Direction direction, Note note);
  const Header* named(std::string_view name) const;
  std::optional<std::string_view> find(std::string_view name) const {
    const Header* header = named(name);
    return header != nullptr ? std::optional(header->value) : std::nullopt;
  }
  const std::vector<Header>& all() const { return headers_; }

  void clear();
  size_t memory() const {
    return headers_.capacity() * sizeof(Header) + by_name_.capacity() * sizeof(uint16_t) + joined_bytes_;
  }

 private:
  Header* add_line(std::string_view line, Direction direction, Note note);
  /// Returns the earlier header of that name instead, if there is one.
  Header* insert(const Header& header);
  void extend(Header& header, std::string_view separator, std::string_view more);

  std::vector<Header> headers_;
  std::vector<uint16_t> by_name_;  ///< sorted indexes of the headers past the first few
  std::forward_list<std::string> joined_;
  size_t joined_bytes_ = 0;
};

}  // namespace weir::app::http
