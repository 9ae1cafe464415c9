#pragma once

#include <memory>

#include "weir/bitstream/findings.h"
#include "weir/bitstream/sample.h"

namespace weir::bitstream {

struct MineOptions {
  static constexpr size_t kMostSequences = 64;

  double support = 0.2;     ///< the share of frames that a frequent sequence is in
  double confidence = 0.9;  ///< of an association rule
  uint64_t min_bits = 16;   ///< of a sequence
  uint64_t sequences = 20;  ///< how many to report
  uint64_t max_kinds = 16;
  std::optional<Findings::Sync> sync;  ///< if the frames were cut from a stream
};

/// Mining takes two passes, so that memory does not grow with the input: sequences, kinds and layouts are
/// learned from a sample, and then every frame is counted.
class Miner {
 public:
  Miner(std::vector<Head> sample, const MineOptions& options);
  ~Miner();

  /// Returns the id of the frame's kind, or 0 if it is of none.
  uint32_t count(const Head& head);
  Findings findings() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::bitstream
