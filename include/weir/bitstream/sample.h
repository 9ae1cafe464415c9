#pragma once

#include <array>
#include <vector>

#include "weir/bitstream/bit_span.h"

namespace weir::bitstream {

/// The start of a frame: all that mining looks at.
struct Head {
  static constexpr size_t kBytes = 128;

  Head() = default;
  Head(Bytes frame, uint32_t frame_length, uint64_t frame_number);

  Bytes bytes() const { return {data.data(), size}; }
  uint8_t operator[](size_t at) const { return data[at]; }
  /// The `width` bytes at `at`, eight at most, as a number.
  uint64_t number_at(size_t at, size_t width, bool little_endian = false) const;

  std::array<uint8_t, kBytes> data{};  ///< zero past `size`
  uint32_t size = 0;
  uint32_t length = 0;  ///< of the whole frame, in bytes
  uint64_t number = 0;  ///< from 1
};

/// Picks `capacity` of any number of items, each with the same chance, and the same ones on every run.
class Reservoir {
 public:
  explicit Reservoir(size_t capacity) : capacity_(capacity) {}
  /// The slot that the next item takes. The item is left out if that is not below the capacity.
  uint64_t next_slot();

 private:
  size_t capacity_;
  uint64_t seen_ = 0;
  uint64_t random_ = 0;
};

/// A bounded sample of frames, taken in runs so that counters and replies stay visible.
class FrameSample {
 public:
  static constexpr size_t kRuns = 512;
  static constexpr size_t kRunFrames = 16;

  void add(Bytes frame, uint32_t length);
  /// In the order of the input.
  std::vector<Head> heads() const;

 private:
  Reservoir reservoir_{kRuns};
  std::vector<std::vector<Head>> runs_{kRuns};
  uint64_t slot_ = 0;
  uint64_t frames_ = 0;
};

/// A bounded sample of an unframed stream: some of its chunks, from end to end.
class StreamSample {
 public:
  static constexpr size_t kChunks = 16;

  void add(BitSpan chunk);
  /// The chunks in order, joined, in whole bytes.
  std::vector<uint8_t> bytes() const;

 private:
  Reservoir reservoir_{kChunks};
  std::vector<std::pair<uint64_t, std::vector<uint8_t>>> chunks_{kChunks};
  uint64_t seen_ = 0;
};

}  // namespace weir::bitstream
