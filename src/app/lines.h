#pragma once

#include <optional>
#include <string>

#include "weir/base/text.h"

// Reading the protocols that are made of lines.
namespace weir::app {

inline constexpr size_t kNowhere = std::string_view::npos;

constexpr std::string_view without_line_end(std::string_view line) {
  if (line.ends_with('\n')) line.remove_suffix(1);
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

/// Removes the first `size` bytes of `text`, or all that there are, and returns them.
constexpr std::string_view take_front(std::string_view& text, size_t size) {
  const std::string_view front = text.substr(0, size);
  text.remove_prefix(front.size());
  return front;
}

/// Removes and returns the bytes through the first line feed, or all of them.
constexpr std::string_view take_line(std::string_view& text) {
  const size_t end = text.find('\n');
  return take_front(text, end == kNowhere ? end : end + 1);
}

/// Removes the bytes through the first `separator`, or all of them, and returns those before it.
constexpr std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view front = take_front(text, text.find(separator));
  take_front(text, 1);
  return front;
}

/// Removes and returns the first run of bytes that are not white space, and drops the space around it.
constexpr std::string_view take_word(std::string_view& text) {
  const auto take_run = [&](bool spaces) {
    size_t size = 0;
    while (size < text.size() && is_space(text[size]) == spaces) ++size;
    return take_front(text, size);
  };
  take_run(true);
  const std::string_view word = take_run(false);
  take_run(true);
  return word;
}

/// `lower` is in lower case.
constexpr size_t find_nocase(std::string_view text, std::string_view lower) {
  for (size_t at = 0; at + lower.size() <= text.size(); ++at) {
    if (ascii_lower(text[at]) == lower[0] && starts_with_nocase(text.substr(at), lower)) return at;
  }
  return kNowhere;
}
constexpr bool contains_nocase(std::string_view text, std::string_view lower) {
  return find_nocase(text, lower) != kNowhere;
}

/// Cuts a stream into lines, and copies only those that span two pieces of it.
class LineReader {
 public:
  /// The next whole line without its line end, cut to `limit` bytes, valid until the next call; or nothing
  /// once `data` is used up.
  std::optional<std::string_view> next(std::string_view& data, size_t limit) {
    if (delivered_) reset();
    const std::string_view piece = take_line(data);
    std::string_view line = piece.substr(0, limit - held_.size());
    cut_ |= line.size() < piece.size();
    delivered_ = piece.ends_with('\n');
    if (!delivered_ || !held_.empty()) line = held_.append(line);
    return delivered_ ? std::optional(without_line_end(line)) : std::nullopt;
  }

  /// Whether the latest line lost its end to the limit.
  bool was_cut() const { return cut_; }
  /// The start of a line whose end has not come.
  std::string_view partial() const { return delivered_ ? std::string_view() : held_; }
  void reset() {
    held_.clear();
    cut_ = delivered_ = false;
  }
  size_t memory() const { return held_.capacity(); }

 private:
  std::string held_;
  bool cut_ = false;
  bool delivered_ = false;
};

}  // namespace weir::app
