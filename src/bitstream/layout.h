#pragma once

#include "mirrors.h"
#include "weir/bitstream/findings.h"

namespace weir::bitstream {

/// The share of frames that have a byte's value for it to be constant, allowing for damaged frames.
inline constexpr double kConstantShare = 0.98;

/// Proposes fields for the bytes that most rows have. The first `sync_bytes` are one field.
std::vector<Field> infer_layout(const Rows& all_rows, size_t sync_bytes);

}  // namespace weir::bitstream
