#pragma once

#include "weir/bitstream/pattern.h"

namespace weir::bitstream {

/// Reports the matches of one pattern in ascending order, until `on_match` returns false.
void search_sliced(const Pattern& pattern, BitSpan text, Isa isa, FunctionRef<bool(size_t at)> on_match);

}  // namespace weir::bitstream
