#pragma once

#include <algorithm>
#include <list>
#include <memory>
#include <vector>

#include "weir/base/budget.h"
#include "weir/base/bytes.h"
#include "weir/match/rule_table.h"

namespace weir::detect {

/// The latest bytes of a stream or a body, in a ring that grows as far as it is used. Each byte is written
/// once; rules seldom ask for the text, so it is put in one piece only when they do.
class Window {
 public:
  /// Adds `data`, and keeps at least the `history` bytes before it, as far as there were so many.
  void append(Bytes data, size_t history);
  /// Forgets what it holds; the next byte is at `offset`.
  void restart(uint64_t offset) {
    size_ = next_ = 0;
    end_ = offset;
  }

  /// Keeps at most the last `count` bytes, and frees the rest.
  void trim(size_t count) { resize(count, std::min<size_t>(count, size_)); }

  /// The last `count` bytes, of which there must be as many. They are in `scratch` if they wrap around.
  Bytes last(size_t count, std::vector<uint8_t>& scratch) const;
  /// The first `size` of those.
  Bytes part(size_t count, size_t size, std::vector<uint8_t>& scratch) const {
    if (count > next_ && count - next_ >= size) return {bytes_.get() + (capacity_ - (count - next_)), size};
    return last(count, scratch).first(size);
  }
  /// The last `count` bytes and then `data`, in `scratch`. Also starts to fetch the memory that append(data)
  /// will write, so that scanning the result hides the wait.
  Bytes joined(size_t count, Bytes data, std::vector<uint8_t>& scratch) const;

  size_t size() const { return size_; }
  uint64_t start() const { return end_ - size_; }
  uint64_t end() const { return end_; }
  size_t memory() const { return capacity_; }

 private:
  void copy_last(size_t count, uint8_t* out) const;
  void resize(size_t capacity, size_t kept);

  std::unique_ptr<uint8_t[]> bytes_;
  uint32_t size_ = 0;
  uint32_t capacity_ = 0;
  uint32_t next_ = 0;  ///< where the next byte goes; at most capacity_
  uint64_t end_ = 0;
};

struct StreamState;
/// The streams whose windows could be shortened.
using TrimQueue = std::list<StreamState*>;

/// One direction of a TCP stream, as payload rules see it.
struct StreamState {
  explicit StreamState(Budget& budget) : charge(budget) {}
  ~StreamState() {
    if (queue != nullptr) queue->erase(place);
  }

  void update_charge() { charge.resize(sizeof(StreamState) + window.memory() + hits.memory()); }

  Window window;
  match::PartialHitTable hits;
  uint64_t last_hit = 0;    ///< where the chunk ends that had it
  uint64_t turn_start = 0;  ///< where this end began to speak after the other had
  uint32_t generation = 0;  ///< of the database that `hits` belong to
  uint32_t trimmed = 0;     ///< bytes that the window has lost since it was last used
  bool has_turn = false;
  bool identified = false;  ///< the protocol was known when it was last inspected
  bool recently_used = false;
  Charge charge;
  TrimQueue* queue = nullptr;  ///< if it is in one, at `place`
  TrimQueue::iterator place;
};

}  // namespace weir::detect
