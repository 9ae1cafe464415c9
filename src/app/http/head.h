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

/// A request line or a status line, split as tolerantly as servers and browsers do.
struct StartLine {
  StartLine() = default;
  StartLine(const StartLine&) = delete;
  StartLine& operator=(const StartLine&) = delete;

  void parse_request(std::string_view line, Note note);
  void parse_response(std::string_view line, Note note);
  void clear();
  bool is_http_1_1() const { return equals_nocase(protocol, "HTTP/1.1"); }

  std::string text;  ///< what the views below point into
  std::string_view protocol;
  std::string_view method;
  std::string_view target;
  std::string_view code;
  std::string_view reason;
  uint16_t status = 0;  ///< zero unless `code` is a number from 100 to 999
};

/// Collects header lines through the empty line that ends them.
class HeaderBlock {
 public:
  /// Takes its bytes from the front of `data`. True when the block has ended.
  bool read(std::string_view& data);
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
  };

  /// Adds those of a block, which must then stay as it is. False if there were too many to keep.
  bool add(std::string_view block, Direction direction, Note note);
  std::optional<std::string_view> find(std::string_view name) const;
  const std::vector<Header>& all() const { return headers_; }

  void clear();
  size_t memory() const { return headers_.capacity() * sizeof(Header) + joined_bytes_; }

 private:
  Header* add_line(std::string_view line, Direction direction, Note note);
  void extend(Header& header, std::string_view separator, std::string_view more);

  std::vector<Header> headers_;
  std::forward_list<std::string> joined_;
  size_t joined_bytes_ = 0;
};

}  // namespace weir::app::http
