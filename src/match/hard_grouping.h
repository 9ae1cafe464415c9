#pragma once

#include <string>

#include "weir/match/literal_set.h"

namespace weir::match {

/// Some literals as each tile sees them: keys[tile][i] has one symbol for each byte of the i-th.
using TileKeys = std::vector<std::vector<std::string>>;
using Groups = std::vector<std::vector<uint32_t>>;

/// Whether the literal must be matched against lower-cased input.
bool needs_folding(const Literal& literal);
TileKeys split_bits(std::span<const Literal> literals, std::span<const uint32_t> chosen, unsigned bits);

/// The nodes of the keys' trie, with its root.
size_t count_states(std::span<const std::string> keys);

/// Marks a set in which no key is a suffix of another, in any tile.
std::vector<bool> find_unique(const TileKeys& keys);

/// The paper's estimation and growing phases. `count` is at most the number of keys.
Groups group_by_correlation(const TileKeys& keys, size_t count);

}  // namespace weir::match
