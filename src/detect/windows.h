#pragma once

#include <cstring>
#include <memory>

#include "weir/base/budget.h"
#include "weir/base/bytes.h"
#include "weir/match/rule_table.h"

namespace weir::detect {

/// The latest bytes of a stream or a body, in one piece of memory so that rules can look across the cuts.
class Window {
 public:
  /// Adds `data` after at least the `history` bytes before it, as far as there were so many.
  void append(Bytes data, size_t history) {
    if (size_ + data.size() > capacity_) make_room(data.size(), history);
    if (!data.empty()) std::memcpy(&bytes_[size_], data.data(), data.size());
    size_ += data.size();
    end_ += data.size();
  }
  /// Forgets what it holds; the next byte is at `offset`.
  void restart(uint64_t offset) {
    size_ = 0;
    end_ = offset;
  }

  Bytes bytes() const { return {bytes_.get(), size_}; }
  uint64_t start() const { return end_ - size_; }
  uint64_t end() const { return end_; }
  size_t memory() const { return capacity_; }

 private:
  void make_room(size_t more, size_t history);

  std::unique_ptr<uint8_t[]> bytes_;
  uint32_t size_ = 0;
  uint32_t capacity_ = 0;
  uint64_t end_ = 0;
};

/// One direction of a TCP stream, as payload rules see it.
struct StreamState {
  explicit StreamState(Budget& budget) : charge(budget) {}

  Window window;
  match::PartialHitTable hits;
  uint64_t turn_start = 0;  ///< where this end began to speak after the other had
  uint32_t generation = 0;  ///< of the database that `hits` belong to
  bool has_turn = false;
  bool identified = false;  ///< the protocol was known when it was last inspected
  Charge charge;
};

}  // namespace weir::detect
