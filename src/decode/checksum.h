#pragma once

#include "weir/base/bytes.h"
#include "weir/base/cpu.h"

namespace weir::decode {

/// The one's complement sum of `bytes` as big-endian 16-bit words.
uint16_t sum_words(Bytes bytes, Isa isa);

}  // namespace weir::decode
