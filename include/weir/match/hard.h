#pragma once

#include "weir/base/function_ref.h"
#include "weir/match/literal_set.h"
#include "weir/match/memory_image.h"

// HARD: how to divide literals among bit-split automata so that their tables are small.
namespace weir::match {

enum class Grouping : uint8_t {
  lexicographic,     ///< sorted, and cut into equal parts
  length_balanced,   ///< each group has about the average length
  correlated,        ///< HARD's two-phase grouping alone
  split_correlated,  ///< all of HARD: unique literals apart, then the two-phase grouping
};

/// A group of literals and its tiles. Tile t is an automaton over bits [t * b, t * b + b) of each byte, and a
/// literal matches where every tile says so.
struct RuleModule {
  std::vector<uint32_t> literals;  ///< indexes into those planned
  std::vector<size_t> states;      ///< of each tile
  bool folded = false;             ///< its input is in lower case
  /// No state has two matches, so a state holds an index in place of a partial match vector.
  bool unique = false;

  size_t match_width() const;
};

struct BitSplitPlan {
  unsigned bits = 0;
  std::vector<RuleModule> modules;

  size_t states() const;
  // Memory in bits, by the paper's formula (1), with each tile as large as it needs to be.
  uint64_t pointer_bits() const;
  uint64_t match_bits() const;
  /// The same with every tile as large as the largest, as earlier designs have it.
  uint64_t homogeneous_bits() const;
};

/// `bits` is 1, 2, 4 or 8. Caseless and unique literals need modules of their own, so there may be up to four
/// modules however few `groups` asks for. Throws Error for bad arguments.
BitSplitPlan plan_bit_split(std::span<const Literal> literals, unsigned bits, size_t groups,
                            Grouping grouping);

/// Gives `take` each tile's table, and each module's list of literal ids.
void export_bit_split(std::span<const Literal> literals, const BitSplitPlan& plan,
                      FunctionRef<void(const MemoryImage&)> take);

}  // namespace weir::match
