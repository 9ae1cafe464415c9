#include "shared_reader.h"

#include <thread>

namespace weir::daemon {
namespace {

/// How far one worker may run ahead of another: 6 MiB of capture.
constexpr size_t kSharedBatches = 12;
constexpr uint64_t kReadAhead = 2;

/// Waits are mostly a few microseconds long, which is less than going to sleep takes.
template <typename Done>
bool spin_until(Done done) {
  for (int round = 0; round < 400; ++round) {
    if (done()) return true;
    std::this_thread::yield();
  }
  return false;
}

}  // namespace

SharedReader::SharedReader(capture::FileReader& reader, size_t workers, uint32_t (*steer)(const Frame&))
    : reader_(reader),
      steer_(steer),
      may_wait_(reader.may_wait()),
      slots_(workers == 1 ? 1 : kSharedBatches),
      positions_(workers) {
  for (Slot& slot : slots_) slot.shares.resize(workers);
}

void SharedReader::for_each(size_t worker, size_t look_ahead, Take take, FunctionRef<void()> pause) {
  if (positions_.size() == 1) {
    for (capture::Batch& batch = slots_[0].batch; reader_.read(batch); pause()) {
      const std::vector<Frame>& frames = batch.frames;
      for (size_t i = 0; i < frames.size(); ++i) {
        take(frames[i], i + look_ahead < frames.size() ? &frames[i + look_ahead] : nullptr);
      }
    }
    return;
  }
  std::atomic<uint64_t>& position = positions_[worker].frame;
  for (uint64_t index = 0; Slot* slot = acquire(index); ++index, pause()) {
    const std::vector<const Frame*>& share = slot->shares[worker];
    for (size_t i = 0; i < share.size(); ++i) {
      // The batch may lie in another core's cache.
      const size_t ahead = i + look_ahead;
      if (ahead + 4 < share.size()) __builtin_prefetch(share[ahead + 4]);
      if (ahead + 2 < share.size()) __builtin_prefetch(share[ahead + 2]->bytes.data());
      position.store(share[i]->number, std::memory_order_release);
      take(*share[i], ahead < share.size() ? share[ahead] : nullptr);
    }
    position.store(slot->batch.frames.back().number + 1, std::memory_order_release);
    if (slot->readers.fetch_sub(1) == 1) announce();
  }
  position.store(UINT64_MAX, std::memory_order_release);
}

SharedReader::Slot* SharedReader::acquire(uint64_t index) {
  for (;;) {
    const uint32_t seen = changes_.load();
    const bool had_ended = ended_.load();
    if (const uint64_t loaded = loaded_.load(); index < loaded) {
      // Reading ahead of a pipe would hold up the frames in hand.
      if (!may_wait_ && loaded - index <= kReadAhead) try_load(loaded);
      return &slots_[index % slots_.size()];
    }
    if (had_ended) return nullptr;
    if (try_load(index)) continue;
    if (!spin_until([&] { return changes_.load() != seen; })) changes_.wait(seen);
  }
}

bool SharedReader::try_load(uint64_t index) {
  Slot& slot = slots_[index % slots_.size()];
  uint64_t unclaimed = index;
  if (ended_ || slot.readers != 0 || loaded_ != index ||
      !claimed_.compare_exchange_strong(unclaimed, index + 1)) {
    return false;
  }
  if (reader_.read(slot.batch)) {
    for (auto& share : slot.shares) share.clear();
    for (const Frame& frame : slot.batch.frames) {
      slot.shares[steer_(frame) % static_cast<uint32_t>(slot.shares.size())].push_back(&frame);
    }
    slot.readers = slot.shares.size();
    loaded_ = index + 1;
  } else {
    ended_ = true;
  }
  announce();
  return true;
}

void SharedReader::announce() {
  ++changes_;
  changes_.notify_all();
}

void SharedReader::wait_turn(size_t worker, uint64_t frame_number) const {
  for (size_t other = 0; other < positions_.size(); ++other) {
    const auto is_past = [&] {
      return positions_[other].frame.load(std::memory_order_acquire) >= frame_number;
    };
    while (other != worker && !spin_until(is_past)) std::this_thread::sleep_for(Duration(50));
  }
}

void SharedReader::leave(size_t worker) {
  positions_[worker].frame = UINT64_MAX;
  ended_ = true;
  announce();
}

}  // namespace weir::daemon
