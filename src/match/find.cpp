// Three bytes of the literal are compared at every position of a vector: in a long text its two rarest, and
// the one that differed in the last false candidate, so repetitive text cannot keep passing the same weak
// test.

#include <algorithm>

#include "kernel.h"
#include "rarity.h"
#include "weir/base/text.h"
#include "weir/match/literal_set.h"

#if WEIR_X86
#include <immintrin.h>
#endif

namespace weir::match {
namespace {

/// Shorter text is searched sooner than probes are chosen.
constexpr size_t kLongText = 512;

/// Passes a byte b when (b | fold) == value.
struct ByteProbe {
  ByteProbe(char c, bool nocase) : fold(nocase && is_alpha(c) ? kCaseBit : 0), value(c | fold) {}
  uint8_t fold;
  uint8_t value;
};

// Each finder's test() has bit i * kBitsPerByte set where at[i] passes, for i below `count`.

struct PortableFinder {
  static constexpr size_t kWidth = 8;
  static constexpr size_t kBitsPerByte = 8;
  static constexpr uint64_t kOnes = 0x0101010101010101;

  static uint64_t test(const uint8_t* at, size_t count, ByteProbe probe) {
    if (count < kWidth) {
      uint64_t passed = 0;
      for (size_t i = 0; i < count; ++i) passed |= uint64_t{(at[i] | probe.fold) == probe.value} << 8 * i;
      return passed;
    }
    const uint64_t differs = (load_le<uint64_t>(at) | probe.fold * kOnes) ^ probe.value * kOnes;
    return ~(((differs & 0x7f * kOnes) + 0x7f * kOnes) | differs) >> 7 & kOnes;
  }
};

#if WEIR_X86
struct Avx2Finder {
  static constexpr size_t kWidth = 32;
  static constexpr size_t kBitsPerByte = 1;

  WEIR_AVX2 static uint64_t test(const uint8_t* at, size_t count, ByteProbe probe) {
    if (count < kWidth) {
      uint64_t passed = 0;
      for (size_t i = 0; i < count; i += 8) {
        passed |= (PortableFinder::test(at + i, count - i, probe) * 0x0102040810204080 >> 56) << i;
      }
      return passed;
    }
    const __m256i bytes = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
    const __m256i folded = _mm256_or_si256(bytes, _mm256_set1_epi8(probe.fold));
    return static_cast<uint32_t>(
        _mm256_movemask_epi8(_mm256_cmpeq_epi8(folded, _mm256_set1_epi8(probe.value))));
  }
};

struct Avx512Finder {
  static constexpr size_t kWidth = 64;
  static constexpr size_t kBitsPerByte = 1;

  WEIR_AVX512 static uint64_t test(const uint8_t* at, size_t count, ByteProbe probe) {
    const __mmask64 valid = count == kWidth ? ~0ULL : _bzhi_u64(~0ULL, count);
    const __m512i folded = _mm512_or_si512(_mm512_maskz_loadu_epi8(valid, at), _mm512_set1_epi8(probe.fold));
    return _mm512_mask_cmpeq_epi8_mask(valid, folded, _mm512_set1_epi8(probe.value));
  }
};
#endif

size_t first_difference(const uint8_t* at, std::string_view literal, bool nocase) {
  const uint8_t* const wanted = as_bytes(literal).data();
  size_t i = 0;
  while (i < literal.size()) {
    if (i + 8 <= literal.size() && load_le<uint64_t>(at + i) == load_le<uint64_t>(wanted + i)) {
      i += 8;
    } else if (at[i] == wanted[i] || (nocase && (at[i] ^ wanted[i]) == kCaseBit && is_alpha(literal[i]))) {
      ++i;
    } else {
      break;
    }
  }
  return i;
}

struct ProbePlaces {
  size_t first;
  size_t second;
};

ProbePlaces rarest_places(std::string_view literal) {
  const TrafficModel& model = TrafficModel::get();
  size_t first = 0;
  size_t second = 0;
  for (size_t i = 0; i < std::min<size_t>(literal.size(), 64); ++i) {
    const size_t ranked = model.surprise(static_cast<uint8_t>(literal[i]), 0) * 64 + i;
    second = std::max(second, std::min(first, ranked));
    first = std::max(first, ranked);
  }
  return {first % 64, second % 64};
}

template <typename Finder>
size_t find_with(Bytes text, std::string_view literal, bool nocase) {
  const size_t starts = text.size() - literal.size() + 1;
  const ProbePlaces places = starts < kLongText ? ProbePlaces{0, literal.size() / 2} : rarest_places(literal);
  const ByteProbe first(literal[places.first], nocase);
  const ByteProbe second(literal[places.second], nocase);
  size_t third_at = literal.size() - 1;
  ByteProbe third(literal.back(), nocase);
  const auto test = [&](const uint8_t* at, size_t count) {
    return Finder::test(at + places.first, count, first) & Finder::test(at + places.second, count, second) &
           Finder::test(at + third_at, count, third);
  };
  for (size_t base = 0; base < starts; base += Finder::kWidth) {
    while (base + Finder::kWidth < starts && test(&text[base], Finder::kWidth) == 0) base += Finder::kWidth;
    const uint8_t* const at = &text[base];
    const size_t count = std::min(Finder::kWidth, starts - base);
    for (uint64_t candidates = test(at, count); candidates != 0;) {
      const size_t i = std::countr_zero(candidates) / Finder::kBitsPerByte;
      third_at = first_difference(at + i, literal, nocase);
      if (third_at == literal.size()) return base + i;
      third = ByteProbe(literal[third_at], nocase);
      candidates &= Finder::test(at + third_at, count, third);
    }
  }
  return kNotFound;
}

#if WEIR_X86
WEIR_AVX2 WEIR_FLATTEN size_t find_avx2(Bytes text, std::string_view literal, bool nocase) {
  return find_with<Avx2Finder>(text, literal, nocase);
}
WEIR_AVX512 WEIR_FLATTEN size_t find_avx512(Bytes text, std::string_view literal, bool nocase) {
  return find_with<Avx512Finder>(text, literal, nocase);
}
#endif

}  // namespace

size_t find(Bytes text, std::string_view literal, bool nocase, [[maybe_unused]] Isa isa) {
  if (literal.empty()) return 0;
  if (literal.size() > text.size()) return kNotFound;
#if WEIR_X86
  if (isa == Isa::avx512) return find_avx512(text, literal, nocase);
  if (isa == Isa::avx2) return find_avx2(text, literal, nocase);
#endif
  return find_with<PortableFinder>(text, literal, nocase);
}

}  // namespace weir::match
