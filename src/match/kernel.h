#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#include "weir/base/cpu.h"

// A kernel that is written once is compiled for each Isa by being inlined into a WEIR_AVX2 or WEIR_AVX512
// function.
#define WEIR_INLINE inline __attribute__((always_inline))
#define WEIR_FLATTEN __attribute__((flatten))

namespace weir::match {

static_assert(std::endian::native == std::endian::little, "the kernels read text as little-endian words");

/// Sixteen bytes in a vector register, on any CPU.
using Vector16 = uint64_t __attribute__((vector_size(16)));

WEIR_INLINE Vector16 load16(const uint8_t* at) {
  Vector16 bytes;
  std::memcpy(&bytes, at, sizeof bytes);
  return bytes;
}

/// Clearing this bit folds the case of a letter.
inline constexpr uint8_t kCaseBit = 0x20;

/// Clears the case bit of each byte from 0x40 to 0x7f (and 0xc0 up). Spaces stay apart from zeros, which
/// matters since traffic has long runs of both.
WEIR_INLINE uint32_t fold_case(uint32_t bytes) { return bytes & ~(bytes >> 1 & 0x20202020U); }
WEIR_INLINE Vector16 fold_case(Vector16 bytes) { return bytes & ~(bytes >> 1 & 0x2020202020202020U); }

}  // namespace weir::match
