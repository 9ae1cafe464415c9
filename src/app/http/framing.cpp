#include "http/framing.h"

#include <limits>

namespace weir::app::http {

Framing::Step Framing::next(std::string_view& data) {
  switch (place_) {
    case Place::until_close: return {take_front(data, kNowhere)};
    case Place::before_size:
    case Place::size: return read_size(data);
    case Place::after_size: return read_after_size(data);
    case Place::chunk_end:
      // Firefox does without the line end after a chunk, and other peers skip whatever comes before it.
      begin(in_doubt_ || hex_value(data[0]) >= 0 ? Place::before_size : Place::junk, 0, in_doubt_);
      if (place_ == Place::before_size) return {};
      [[fallthrough]];
    case Place::junk:
      if (take_line(data).ends_with('\n')) place_ = Place::before_size;
      return {};
    default: {
      const std::string_view content = take_front(data, left_);
      return {content, skip(content.size()) ? Event::end : Event::none};
    }
  }
}

/// Takes the padding, sign and "0x" that strtoul() does, as peers call it here.
Framing::Step Framing::read_size(std::string_view& data) {
  constexpr size_t kMostKept = 64;
  has_extension_ = false;
  for (; !data.empty(); data.remove_prefix(1)) {
    const char c = data[0];
    if (const int digit = hex_value(c); digit >= 0) {
      if (left_ >> 60 != 0) return give_up_chunks();
      left_ = left_ << 4 | static_cast<uint64_t>(digit);
      place_ = Place::size;
    } else if (place_ == Place::before_size) {
      if (!is_space(c) && c != '+') return give_up_chunks();
    } else if (left_ != 0 || ascii_lower(c) != 'x') {
      place_ = Place::after_size;
      return read_after_size(data);
    }
    if (size_line_.size() < kMostKept) size_line_ += c;
  }
  return {};
}

Framing::Step Framing::read_after_size(std::string_view& data) {
  std::string_view rest = data;
  const std::string_view line = take_line(rest);
  if (in_doubt_ && !trim(line).empty()) return give_up_chunks();
  data = rest;
  has_extension_ |= line.find(';') != kNowhere;
  if (!line.ends_with('\n')) return {};
  if (left_ == 0) return {{}, Event::trailers};
  place_ = Place::chunk;
  return {{}, has_extension_ ? Event::extension : Event::none};
}

Framing::Step Framing::give_up_chunks() {
  place_ = Place::until_close;
  in_doubt_ = true;
  return {size_line_, Event::invalid_chunk};
}

uint64_t Framing::content_ahead() const {
  if (place_ == Place::until_close) return std::numeric_limits<uint64_t>::max();
  return place_ == Place::counted || place_ == Place::chunk ? left_ : 0;
}

bool Framing::skip(uint64_t size) {
  if (place_ != Place::counted && place_ != Place::chunk) return false;
  left_ -= size;
  if (left_ == 0 && place_ == Place::chunk) place_ = Place::chunk_end;
  return left_ == 0 && place_ == Place::counted;
}

}  // namespace weir::app::http
