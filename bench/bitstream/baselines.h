#pragma once

#include <array>

#include "weir/bitstream/pattern.h"

namespace weir::bench {

/// The algorithms that the paper compares with. As there, they read a text of one character for each bit.
class Baselines {
 public:
  struct Result {
    uint64_t matches = 0;
    uint64_t comparisons = 0;
  };

  /// The patterns are distinct, of one length and without don't-cares.
  explicit Baselines(std::span<const bitstream::Pattern> patterns);

  /// Aho and Corasick's automaton, with its failure function folded into the transitions.
  Result ac(Bytes text) const;
  /// A reversed trie that shifts by the good suffix and the bad character.
  Result ac_bm(Bytes text) const { return scan_reversed(text, true); }
  /// A reversed trie that shifts by the window's last character.
  Result ac_bmh(Bytes text) const { return scan_reversed(text, false); }

 private:
  struct Node {
    std::array<uint32_t, 2> next{};
    std::array<uint8_t, 2> shift{};  ///< after a mismatch on that character
    bool is_match = false;
  };

  static void insert(std::vector<Node>& trie, const std::vector<uint8_t>& characters);
  void fold_failures();
  uint8_t safe_shift(const std::vector<uint8_t>& read) const;
  void set_shifts(uint32_t node, std::vector<uint8_t>& read, uint8_t inherited);
  Result scan_reversed(Bytes text, bool good_suffix) const;

  size_t length_;
  std::vector<std::vector<uint8_t>> reversed_patterns_;
  std::vector<Node> forward_{1};
  std::vector<Node> reversed_{1};
  std::array<uint8_t, 2> horspool_{};
};

}  // namespace weir::bench
