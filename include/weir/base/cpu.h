#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace weir {

/// The instruction sets that kernels are written for. Each includes those before it.
enum class Isa : uint8_t { portable, avx2, avx512 };

Isa best_isa();
/// Every Isa that this CPU runs, for tests to go through.
std::vector<Isa> supported_isas();
std::string_view name_of(Isa isa);

}  // namespace weir

// Kernels carry these attributes instead of per-file flags, so that no inline function they share with
// portable code is ever compiled for a newer CPU.
#if defined(__x86_64__)
#define WEIR_X86 1
#define WEIR_AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt,popcnt,pclmul")))
#define WEIR_AVX512                                                                                         \
  __attribute__((                                                                                           \
      target("avx2,bmi,bmi2,lzcnt,popcnt,pclmul,avx512f,avx512bw,avx512vl,avx512dq,avx512vbmi,avx512vbmi2," \
             "avx512bitalg,avx512vpopcntdq,gfni")))
#else
#define WEIR_X86 0
#endif
