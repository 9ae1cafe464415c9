#pragma once

#include "weir/match/literal_set.h"

namespace weir::match {

inline constexpr size_t kMostModules = 1024;

constexpr bool is_tile_width(unsigned bits) { return bits == 1 || bits == 2 || bits == 4 || bits == 8; }

std::unique_ptr<LiteralSet> compile_bit_split(std::span<const Literal> literals, const Settings& settings);

}  // namespace weir::match
