#include "weir/bitstream/sample.h"

#include <algorithm>

namespace weir::bitstream {

Head::Head(Bytes frame, uint32_t frame_length, uint64_t frame_number)
    : size(static_cast<uint32_t>(std::min(kBytes, frame.size()))),
      length(frame_length),
      number(frame_number) {
  std::copy_n(frame.begin(), size, data.begin());
}

uint64_t Head::number_at(size_t at, size_t width, bool little_endian) const {
  uint64_t value = 0;
  for (size_t i = 0; i < width; ++i) value = value << 8 | data[at + (little_endian ? width - 1 - i : i)];
  return value;
}

uint64_t Reservoir::next_slot() {
  if (seen_++ < capacity_) return seen_ - 1;
  random_ = random_ * 6364136223846793005U + 1442695040888963407U;
  return (random_ >> 16) % seen_;
}

void FrameSample::add(Bytes frame, uint32_t length) {
  if (frames_++ % kRunFrames == 0) {
    slot_ = reservoir_.next_slot();
    if (slot_ < kRuns) runs_[slot_].clear();
  }
  if (slot_ < kRuns) runs_[slot_].emplace_back(frame, length, frames_);
}

std::vector<Head> FrameSample::heads() const {
  std::vector<Head> all;
  for (const auto& run : runs_) all.insert(all.end(), run.begin(), run.end());
  std::sort(all.begin(), all.end(), [](const Head& a, const Head& b) { return a.number < b.number; });
  return all;
}

void StreamSample::add(BitSpan chunk) {
  const uint64_t slot = reservoir_.next_slot();
  if (slot >= kChunks) return;
  chunks_[slot].first = seen_++;
  chunks_[slot].second.assign(chunk.bytes().begin(), chunk.bytes().end());
}

std::vector<uint8_t> StreamSample::bytes() const {
  auto ordered = chunks_;
  std::sort(ordered.begin(), ordered.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<uint8_t> all;
  for (const auto& chunk : ordered) all.insert(all.end(), chunk.second.begin(), chunk.second.end());
  return all;
}

}  // namespace weir::bitstream
