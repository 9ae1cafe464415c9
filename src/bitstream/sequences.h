#pragma once

#include "weir/bitstream/miner.h"

namespace weir::bitstream {

/// Sequences, at any alignment, that are in `options.support` of the frames and maximal: one more bit on
/// either side would make them infrequent, or lose a tenth of their frames. The most telling come first, and
/// none lies mostly within those before it.
std::vector<Pattern> frequent_sequences(const std::vector<Head>& sample, const MineOptions& options);

/// Counts sequences, their positions and their pairs over all frames.
class SequenceCensus {
 public:
  SequenceCensus(const std::vector<Head>& sample, const MineOptions& options);

  void count(const Head& head);
  void report(Findings& findings) const;

 private:
  struct Pair {
    uint64_t frames = 0;
    uint64_t at_distance = 0;
    int32_t distance = 0;  ///< the commonest in the sample
  };
  using Positions = std::array<int32_t, MineOptions::kMostSequences>;

  /// Returns a bit for each sequence present, and sets its first position.
  uint64_t locate(const Head& head, Positions& first) const;

  MineOptions options_;
  PatternSet set_;
  size_t size_;
  std::vector<std::array<uint64_t, Head::kBytes * 8>> positions_;
  std::vector<Pair> pairs_;  ///< [a * size_ + b] for a <= b
};

}  // namespace weir::bitstream
