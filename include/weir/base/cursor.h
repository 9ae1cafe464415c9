#pragma once

#include "weir/base/bytes.h"

namespace weir {

/// Bounds-checked reading of untrusted bytes. A read past the end yields zero or an empty span, empties the
/// cursor and makes ok() false for good, so a parser reads a whole structure and checks once.
class Cursor {
 public:
  Cursor() = default;
  explicit Cursor(Bytes bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool empty() const { return rest_.empty(); }
  size_t remaining() const { return rest_.size(); }
  Bytes rest() const { return rest_; }

  Bytes take(size_t count) {
    if (count > rest_.size()) [[unlikely]] {
      fail();
      return {};
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }
  void skip(size_t count) { take(count); }

  /// A cursor over the next `count` bytes; it starts failed if they are not there.
  Cursor sub(size_t count) {
    Cursor inner(take(count));
    inner.ok_ = ok_;
    return inner;
  }

  uint8_t peek() const { return rest_.empty() ? 0 : rest_[0]; }
  uint8_t u8() { return le<uint8_t>(); }
  uint16_t be16() { return byte_swap(le16()); }
  uint32_t be24() { return static_cast<uint32_t>(be(3)); }
  uint32_t be32() { return byte_swap(le32()); }
  uint64_t be64() { return byte_swap(le64()); }
  uint16_t le16() { return le<uint16_t>(); }
  uint32_t le32() { return le<uint32_t>(); }
  uint64_t le64() { return le<uint64_t>(); }

  /// A big-endian number of `width` bytes; beyond eight, the low 64 bits.
  uint64_t be(size_t width) {
    uint64_t value = 0;
    for (const uint8_t byte : take(width)) value = value << 8 | byte;
    return value;
  }

  void fail() {
    ok_ = false;
    rest_ = {};
  }

 private:
  template <typename T>
  T le() {
    const Bytes bytes = take(sizeof(T));
    return bytes.empty() ? T{0} : load_le<T>(bytes.data());
  }

  Bytes rest_;
  bool ok_ = true;
};

}  // namespace weir
