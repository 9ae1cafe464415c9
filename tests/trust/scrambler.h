#pragma once

#include <random>

#include "support/traffic.h"
#include "weir/base/function_ref.h"
#include "weir/decode/decoder.h"

namespace weir::test {

/// Rewrites frames so that their receivers would read the same bytes: segments are cut, overlapped, repeated,
/// shuffled and fragmented, and others that a receiver discards are put among them.
class Scrambler {
 public:
  explicit Scrambler(uint32_t seed) : random_(seed) {}

  void scramble(const Frame& frame, FunctionRef<void(const Frame&)> take);

 private:
  std::vector<std::string> cut_segment(const decode::Packet& packet);
  size_t below(size_t limit) { return random_() % limit; }

  std::mt19937 random_;
  CounterRegistry counters_;
  decode::Decoder decoder_{{}, counters_};
  uint16_t next_id_ = 0;
};

}  // namespace weir::test
