#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace weir::archive {

/// Numbers the distinct keys, of a fixed number of words, that it is shown. It takes them a column at a time,
/// so that a whole block is hashed, and its slots are prefetched, before any is probed.
class GroupTable {
 public:
  using KeyColumns = std::span<const std::span<const uint64_t>>;

  /// `seed` keeps traffic from being made to collide.
  GroupTable(size_t width, uint64_t seed) : width_(width), seed_(seed), slots_(1024) {}

  size_t size() const { return size_; }
  std::span<const uint64_t> key(size_t number) const {
    return std::span(keys_).subspan(number * width_, width_);
  }

  /// The number of each row's key, from 0 in the order first seen. Valid until the next call.
  std::span<const uint32_t> number_rows(KeyColumns columns, size_t rows);

 private:
  struct Slot {
    uint32_t hash = 0;
    uint32_t number = 0;  ///< plus one; 0 in an empty slot
  };

  template <size_t kWidth>
  void probe_rows(KeyColumns columns);
  void grow();

  size_t width_;
  uint64_t seed_;
  size_t size_ = 0;
  std::vector<Slot> slots_;
  std::vector<uint64_t> keys_;
  std::vector<uint64_t> hashes_;
  std::vector<uint32_t> numbers_;
};

}  // namespace weir::archive
