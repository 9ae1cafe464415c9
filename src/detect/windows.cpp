#include "windows.h"

#include <algorithm>

namespace weir::detect {

void Window::make_room(size_t more, size_t history) {
  constexpr size_t kSmallest = 256;
  const size_t kept = std::min<size_t>(size_, history);
  const uint8_t* from = bytes_.get() + (size_ - kept);
  // Room for as much again as is kept, so that a byte is moved about once however small the pieces are.
  const size_t wanted = std::max(kSmallest, kept + std::max(kept, more));
  if (wanted > capacity_ || wanted < capacity_ / 4) {
    auto resized = std::make_unique_for_overwrite<uint8_t[]>(wanted);
    std::copy_n(from, kept, resized.get());
    bytes_ = std::move(resized);
    capacity_ = wanted;
  } else {
    std::memmove(bytes_.get(), from, kept);
  }
  size_ = kept;
}

}  // namespace weir::detect
