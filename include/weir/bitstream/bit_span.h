#pragma once

#include <cstdint>
#include <vector>

#include "weir/base/bytes.h"

namespace weir::bitstream {

/// A view of bits. Bit 0 is the most significant bit of the first byte.
class BitSpan {
 public:
  BitSpan() = default;
  BitSpan(Bytes bytes) : bytes_(bytes), size_(bytes.size() * 8) {}
  /// The first `size` bits of `bytes`.
  BitSpan(Bytes bytes, size_t size) : bytes_(bytes.first((size + 7) / 8)), size_(size) {}

  size_t size() const { return size_; }
  Bytes bytes() const { return bytes_; }
  bool operator[](size_t at) const { return (bytes_[at / 8] >> (7 - at % 8) & 1) != 0; }

  /// The 64 bits from `at` on, the first one highest. Past the last byte they are zero.
  uint64_t word(size_t at) const {
    const size_t byte = at / 8;
    const unsigned shift = at % 8;
    if (byte + 9 <= bytes_.size()) [[likely]] {
      return load_be<uint64_t>(&bytes_[byte]) << shift | uint64_t{bytes_[byte + 8]} >> (8 - shift);
    }
    if (byte >= bytes_.size()) return 0;
    const size_t left = bytes_.size() - byte;
    if (bytes_.size() >= 8) return load_be<uint64_t>(bytes_.last(8).data()) << (64 - 8 * left + shift);
    uint64_t tail = 0;
    for (size_t i = 0; i < left; ++i) tail |= uint64_t{bytes_[byte + i]} << (56 - 8 * i);
    return tail << shift;
  }

 private:
  Bytes bytes_;
  size_t size_ = 0;
};

/// Bits that grow at the end.
class BitString {
 public:
  void push(bool bit) {
    if (size_ % 8 == 0) bytes_.push_back(0);
    bytes_.back() |= static_cast<uint8_t>(unsigned{bit} << (7 - size_ % 8));
    ++size_;
  }
  /// Appends the low `count` bits of `value`, the highest first.
  void push(uint64_t value, unsigned count) {
    for (; count >= 8 && size_ % 8 == 0; size_ += 8)
      bytes_.push_back(static_cast<uint8_t>(value >> (count -= 8)));
    while (count > 0) push((value >> --count & 1) != 0);
  }
  void clear() {
    bytes_.clear();
    size_ = 0;
  }

  size_t size() const { return size_; }
  BitSpan span() const { return {bytes_, size_}; }
  bool operator==(const BitString&) const = default;

 private:
  std::vector<uint8_t> bytes_;
  size_t size_ = 0;
};

}  // namespace weir::bitstream
