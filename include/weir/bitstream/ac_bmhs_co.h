#pragma once

#include <array>

#include "weir/bitstream/pattern.h"

namespace weir::bitstream {

/// The paper's compression coding: for each 1, the number of zeros before it; then the "fake" symbol, the
/// number of zeros after the last 1, which is there even when it is zero.
std::vector<uint32_t> code_zero_runs(BitSpan bits);

/// Han, Qi and Dou's AC-BMHS-CO: a reversed trie over zero-run symbols, moved by Sunday's shift. Where it
/// departs from the paper, so as to lose no match, docs/bitstreams.md says how. Immutable.
class AcBmhsCo {
 public:
  /// Takes the patterns' bits alone, and they may have no don't-cares. PatternSet adds the rest.
  explicit AcBmhsCo(std::span<const Pattern> patterns);

  /// Reports every occurrence once, and returns the number of symbol comparisons made.
  uint64_t scan(BitSpan text, FunctionRef<void(uint32_t pattern, size_t at)> on_match) const;

 private:
  static constexpr uint32_t kDenseSymbols = 16;
  /// Longer runs share the last entry of the shift table.
  static constexpr uint32_t kLongRun = 255;

  struct Edge {
    uint32_t symbol;
    uint32_t target;
  };
  struct Node {
    std::array<uint32_t, kDenseSymbols> dense{};  ///< 0 for no child: the root is nobody's child
    std::vector<Edge> sparse;
    /// Patterns that need just their first symbol, "not less than" this one; ascending.
    std::vector<Edge> outputs;
  };

  uint32_t child(uint32_t node, uint32_t symbol) const;
  uint32_t make_child(uint32_t node, uint32_t symbol);
  uint32_t make_fake_child(uint32_t symbol);
  void insert(uint32_t pattern, std::span<const uint32_t> symbols);
  void limit_shifts(std::span<const uint32_t> symbols);

  std::vector<Node> nodes_{1};
  std::vector<Edge> fake_edges_;     ///< from the root, by a last symbol that is "not less than"; ascending
  std::vector<Edge> zero_patterns_;  ///< the length and index of each pattern without a 1; ascending
  std::array<uint32_t, kLongRun + 1> shifts_{};
  size_t min_length_ = 0;  ///< in symbols; 0 if the trie is empty
};

}  // namespace weir::bitstream
