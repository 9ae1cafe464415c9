#pragma once

#include <vector>

#include "row_buffer.h"

namespace weir::archive {

/// The buffer's row numbers in the order of online LSH (Fusco, Vlachos and Stoecklin, section 5): H1 sends
/// each flow to a chain of like flows, H2 orders each chain, and the longest chains leave first.
std::vector<uint32_t> olsh_order(const RowBuffer& rows);

}  // namespace weir::archive
