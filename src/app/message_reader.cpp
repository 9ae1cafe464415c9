#include "message_reader.h"

#include <algorithm>
#include <utility>

namespace weir::app {

std::optional<Bytes> MessageReader::next(Bytes& data, size_t header_size, Measure measure) {
  const auto take = [&](uint64_t most) {
    const Bytes front = data.first(std::min<uint64_t>(most, data.size()));
    data = data.subspan(front.size());
    return front;
  };
  const auto fill_to = [&](size_t size) {
    const Bytes more = take(size - held_.size());
    held_.insert(held_.end(), more.begin(), more.end());
    return held_.size() == size;
  };
  if (delivered_) drop();
  to_skip_ -= take(to_skip_).size();
  if (data.empty()) return std::nullopt;

  if (size_.whole == 0) {
    const bool in_place = held_.empty() && data.size() >= header_size;
    if (!in_place && !fill_to(header_size)) return std::nullopt;
    size_ = measure(in_place ? data : Bytes(held_));
    if (size_.whole < header_size) {
      fault_ |= !std::exchange(lost_, true);
      drop();
      data = {};
      return std::nullopt;
    }
    lost_ = false;
    size_.kept = std::clamp(size_.kept, header_size, size_.whole);
  }
  const bool in_place = held_.empty() && data.size() >= size_.kept;
  if (!in_place) held_.reserve(std::min(size_.kept, 8 * kKiB));
  if (!in_place && !fill_to(size_.kept)) return std::nullopt;
  delivered_ = true;
  to_skip_ = size_.whole - size_.kept;
  return in_place ? take(size_.kept) : Bytes(held_);
}

bool MessageReader::take_fault() { return std::exchange(fault_, false); }

bool MessageReader::skip(uint64_t size) {
  if (!delivered_ && size_.whole != 0) to_skip_ = size_.whole - held_.size();
  drop();
  lost_ |= size > to_skip_;
  to_skip_ -= std::min(size, to_skip_);
  return !lost_;
}

void MessageReader::drop() {
  held_.clear();
  if (held_.capacity() > 4 * kKiB) held_.shrink_to_fit();
  size_ = {};
  delivered_ = false;
}

}  // namespace weir::app
