#include "http/framing.h"

#include <algorithm>
#include <limits>

namespace weir::app::http {

Framing::Step Framing::next(std::string_view& data) {
  switch (place_) {
    case Place::until_close: return {take_front(data, kNowhere)};
    case Place::chunk_size: return read_chunk_size(data);
    case Place::chunk_end:
      if (take_line(data).ends_with('\n')) place_ = Place::chunk_size;
      return {};
    default: {
      const std::string_view content = take_front(data, left_);
      return {content, skip(content.size()) ? Event::end : Event::none};
    }
  }
}

Framing::Step Framing::read_chunk_size(std::string_view& data) {
  constexpr size_t kLongestSizeLine = 16 * kKiB;
  if (lines_.partial().empty()) {
    while (!data.empty() && is_space(data[0])) data.remove_prefix(1);
    if (data.empty()) return {};
    if (hex_value(data[0]) < 0) {
      place_ = Place::until_close;
      return {{}, Event::invalid_chunk};
    }
  }
  // Padding is dropped as it comes, so that no amount of it pushes the size past the limit.
  if (lines_.partial() == "0" && hex_value(data[0]) >= 0) lines_.reset();
  while (lines_.partial().empty() && data.size() > 1 && data[0] == '0' && hex_value(data[1]) >= 0)
    data.remove_prefix(1);

  const auto line = lines_.next(data, kLongestSizeLine);
  if (!line) return {};
  const auto digits_end = std::find_if(line->begin(), line->end(), [](char c) { return hex_value(c) < 0; });
  const auto size = parse_number<uint64_t>(std::string_view(line->begin(), digits_end), 16);
  if (!size) {
    place_ = Place::until_close;
    return {*line, Event::invalid_chunk};
  }
  if (*size == 0) return {{}, Event::trailers};
  place_ = Place::chunk;
  left_ = *size;
  return {{}, std::find(digits_end, line->end(), ';') != line->end() ? Event::extension : Event::none};
}

uint64_t Framing::content_ahead() const {
  return place_ == Place::until_close ? std::numeric_limits<uint64_t>::max() : left_;
}

bool Framing::skip(uint64_t size) {
  if (place_ != Place::counted && place_ != Place::chunk) return false;
  left_ -= size;
  if (left_ == 0 && place_ == Place::chunk) place_ = Place::chunk_end;
  return left_ == 0 && place_ == Place::counted;
}

}  // namespace weir::app::http
