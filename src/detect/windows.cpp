#include "windows.h"

#include <algorithm>

namespace weir::detect {
namespace {

constexpr size_t kCacheLine = 64;
constexpr size_t kSegmentRoom = 1536;

}  // namespace

void Window::append(Bytes data, size_t history) {
  if (data.empty()) return;
  const size_t kept = std::min<size_t>(size_, history);
  const size_t needed = kept + data.size();
  if (needed > capacity_) {
    // Most streams are short, and the others get there in a few steps.
    const size_t full = history + std::max(data.size(), kSegmentRoom);
    resize(std::min(full, std::max<size_t>(capacity_ == 0 ? needed : 2 * needed, 4 * kCacheLine)), kept);
  }
  const size_t before_wrap = std::min<size_t>(data.size(), capacity_ - next_);
  std::copy_n(data.begin(), before_wrap, &bytes_[0] + next_);
  next_ += before_wrap;
  if (before_wrap < data.size()) {
    next_ = data.size() - before_wrap;
    std::copy_n(&data[before_wrap], next_, &bytes_[0]);
  }
  size_ = std::min<size_t>(size_ + data.size(), capacity_);
  end_ += data.size();
}

void Window::resize(size_t capacity, size_t kept) {
  auto resized = std::make_unique_for_overwrite<uint8_t[]>(capacity);
  copy_last(kept, resized.get());
  bytes_ = std::move(resized);
  capacity_ = capacity;
  size_ = next_ = kept;
}

void Window::copy_last(size_t count, uint8_t* out) const {
  const size_t newer = std::min<size_t>(count, next_);
  out = std::copy_n(bytes_.get() + (capacity_ - (count - newer)), count - newer, out);
  std::copy_n(bytes_.get() + (next_ - newer), newer, out);
}

Bytes Window::last(size_t count, std::vector<uint8_t>& scratch) const {
  if (count <= next_) return {bytes_.get() + (next_ - count), count};
  return joined(count, {}, scratch);
}

Bytes Window::joined(size_t count, Bytes data, std::vector<uint8_t>& scratch) const {
  const size_t ahead = std::min({data.size(), kSegmentRoom, size_t{capacity_}});
  for (size_t at = next_; at < next_ + ahead; at += kCacheLine) {
    __builtin_prefetch(&bytes_[at < capacity_ ? at : at - capacity_], 1);
  }
  if (count == 0) return data;
  if (scratch.size() < count + data.size()) scratch.resize(count + data.size());
  std::copy(data.begin(), data.end(), scratch.data() + count);
  copy_last(count, scratch.data());
  return Bytes(scratch).first(count + data.size());
}

}  // namespace weir::detect
