#pragma once

#include <atomic>
#include <vector>

#include "weir/capture/file_reader.h"

namespace weir::daemon {

/// Divides capture files among workers, without a thread of its own.
/// Why this scales: whichever worker is ahead reads and sorts the next batch, which evens out their loads.
/// They meet once a batch, never once a frame, and no frame is copied.
class SharedReader {
 public:
  SharedReader(capture::FileReader& reader, size_t workers, uint32_t (*steer)(const Frame&));

  /// A frame, and the worker's frame `look_ahead` places on if the same batch has one.
  using Take = FunctionRef<void(const Frame& frame, const Frame* upcoming)>;

  /// Calls `take` for that worker's frames, in order, and `pause` after each batch. Returns when the input
  /// ends; then wait_turn() treats the worker as done. What the reader throws leaves through one worker.
  void for_each(size_t worker, size_t look_ahead, Take take, FunctionRef<void()> pause);
  /// Returns once the other workers are done with every frame below `frame_number`.
  void wait_turn(size_t worker, uint64_t frame_number) const;
  /// Ends the input early, and counts the worker as done.
  void leave(size_t worker);

 private:
  struct Slot {
    capture::Batch batch;
    std::vector<std::vector<const Frame*>> shares;
    std::atomic<size_t> readers{0};  ///< workers that are not yet done with it
  };
  struct alignas(64) Position {
    std::atomic<uint64_t> frame{0};  ///< the worker is done with all below
  };

  Slot* acquire(uint64_t index);
  /// Reads that batch, unless another worker does or its slot is still in use.
  bool try_load(uint64_t index);
  void announce();

  capture::FileReader& reader_;
  uint32_t (*steer_)(const Frame&);
  bool may_wait_;
  std::vector<Slot> slots_;
  std::vector<Position> positions_;
  std::atomic<uint64_t> claimed_{0};  ///< one more than loaded_ while a worker reads
  std::atomic<uint64_t> loaded_{0};
  std::atomic<bool> ended_{false};
  std::atomic<uint32_t> changes_{0};  ///< what idle workers wait on
};

}  // namespace weir::daemon
