#include "cam_filter.h"

#include <algorithm>

#if WEIR_X86
#include <immintrin.h>
#endif

namespace weir::match {
namespace {

// A Kernel filters one block: sample() for the sampled filter, and nonfull() has bit i set where the i-th of
// 64 bytes is not 0xff.

struct PortableKernel {
  static uint32_t* sample(const SampledFilter& filter, const uint8_t* block, uint32_t place, uint32_t* out) {
    constexpr size_t kSamples = kBlock / SampledFilter::kStride;
    std::array<uint32_t, kSamples> words;
    std::array<uint8_t, kSamples + 1> busy;
    size_t count = 0;
    for (size_t i = 0; i < kSamples; ++i) {
      words[i] = filter.words[SampledFilter::keys(block + 4 * i).gram >> filter.shift];
      busy[count] = i;
      count += words[i] != 0;
    }
    for (size_t n = 0; n < count; ++n) {
      const size_t i = busy[n];
      const SampledFilter::Keys keys = SampledFilter::keys(block + 4 * i);
      uint32_t shapes = 0;
#pragma GCC unroll 4
      for (unsigned shape = 0; shape < SampledFilter::kShapeCount; ++shape) {
        const uint32_t key = keys.of_shape[shape];
        shapes |= std::rotr(words[i], key >> 27) & std::rotr(words[i], key >> 22 & 31) & 1U << shape;
      }
      shapes &= words[i];
      *out = (place + (4 * i << kCandidateShift)) | shapes;
      out += shapes != 0;
    }
    return out;
  }

  static uint64_t nonfull(const uint8_t* bytes) {
    constexpr uint64_t kLow = 0x7f7f7f7f7f7f7f7f;
    uint64_t mask = 0;
    for (size_t i = 0; i < kBlock; i += 8) {
      const uint64_t clear = ~load_le<uint64_t>(bytes + i);
      mask |= (((((clear & kLow) + kLow) | clear) & ~kLow) * 0x0002040810204081 >> 56) << i;
    }
    return mask;
  }
};

#if WEIR_X86
struct Avx2Kernel {
  using Words = uint32_t __attribute__((vector_size(32)));

  /// For each set of lanes, their numbers.
  static constexpr auto kCompress = [] {
    std::array<uint64_t, 256> lanes{};
    for (unsigned mask = 1; mask < 256; ++mask)
      lanes[mask] = lanes[mask & (mask - 1)] << 8 | std::countr_zero(mask);
    return lanes;
  }();

  WEIR_AVX2 static __m256i load(const uint8_t* at) {
    return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
  }
  WEIR_AVX2 static Words load_folded(const uint8_t* at) {
    const auto words = Words(load(at));
    return words & ~(words >> 1 & 0x20202020U);
  }
  /// The gather instruction is slower than this on most CPUs.
  WEIR_AVX2 static Words look_up(const uint32_t* table, Words indexes) {
    auto slots = std::bit_cast<std::array<uint32_t, 8>>(indexes);
    asm("" : "+m"(slots));
    __m256i words[8];
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; ++i) words[i] = _mm256_set1_epi32(table[slots[i]]);
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; ++i) words[i] = _mm256_blend_epi32(words[2 * i], words[2 * i + 1], 0xaa);
    return Words(_mm256_blend_epi32(_mm256_blend_epi32(words[0], words[1], 0xcc),
                                    _mm256_blend_epi32(words[2], words[3], 0xcc), 0xf0));
  }
  WEIR_AVX2 static Words rotate(Words word, Words count) { return word >> count | word << (-count & 31); }
  WEIR_AVX2 static Words test(Words word, Words key) {
    return rotate(word, key >> 27) & rotate(word, key >> 22 & 31);
  }

  WEIR_AVX2 static uint32_t* sample(const SampledFilter& filter, const uint8_t* block, uint32_t place,
                                    uint32_t* out) {
    const uint32_t* const table = filter.words.data();
    const unsigned shift = filter.shift;
#pragma GCC unroll 2
    for (uint32_t half = 0; half < kBlock; half += 32) {
      const Words previous = load_folded(block + half - 4);
      const Words gram = (load_folded(block + half) + SampledFilter::kSeed) * SampledFilter::kGramFactor;
      const Words next = load_folded(block + half + 4) * SampledFilter::kNextFactor;
      const Words word = look_up(table, gram >> shift);
      const Words shapes =
          word & ((test(word, gram + next + previous * SampledFilter::kPreviousFactor) & 1) |
                  (test(word, gram + next) & 2) | (test(word, gram + (next << 16)) & 4) |
                  (test(word, gram + (previous & 0xffff0000) * SampledFilter::kPreviousFactor) & 8));
      const unsigned passed = _mm256_movemask_ps(__m256(_mm256_cmpgt_epi32(__m256i(shapes), __m256i{})));
      const Words candidates =
          (place + ((Words{0, 4, 8, 12, 16, 20, 24, 28} + half) << kCandidateShift)) | shapes;
      const __m256i lanes = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(kCompress[passed]));
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(out),
                          _mm256_permutevar8x32_epi32(__m256i(candidates), lanes));
      out += std::popcount(passed);
    }
    return out;
  }

  WEIR_AVX2 static uint64_t nonfull(const uint8_t* bytes) {
    const __m256i full = _mm256_set1_epi8(-1);
    const uint32_t low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes), full));
    const uint32_t high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes + 32), full));
    return ~(uint64_t{high} << 32 | low);
  }
};
#endif

/// Shift-or over pairs of bytes: eight positions' entries are merged, each shifted by its place.
template <typename Kernel>
uint32_t* filter_pairs(const DenseFilter& filter, const uint8_t* block, size_t left, uint32_t place,
                       uint32_t* out) {
  constexpr size_t kPairs = kBlock + 8;
  constexpr size_t kLag = DenseFilter::kWidth - 2;
  constexpr size_t kHalf = 40;
  static_assert(2 * kHalf >= kPairs && 2 * kHalf < kBlockAfter);
  std::array<uint16_t, kHalf> even;
  std::array<uint16_t, kHalf> odd;
  // Pairs at even and at odd positions are whole words, which compilers hash with vector code.
  for (size_t i = 0; i < kHalf; ++i) even[i] = DenseFilter::pair_offset(load_le<uint16_t>(block + 2 * i));
  for (size_t i = 0; i < kHalf; ++i) odd[i] = DenseFilter::pair_offset(load_le<uint16_t>(block + 2 * i + 1));
  asm("" : "+m"(even), "+m"(odd));

  const uint8_t* const table = filter.forbidden.data();
  std::array<uint8_t, kPairs> forbidden;
  uint64_t carry = 0xffffffff;
  uint64_t everywhere = ~uint64_t{0};
#pragma GCC unroll 9
  for (size_t i = 0; i < kPairs; i += 8) {
    Vector16 merged{};
#pragma GCC unroll 8
    for (size_t k = 0; k < 8; ++k) merged |= load16(table + (k % 2 == 0 ? even : odd)[(i + k) / 2] - k);
    store_le<uint64_t>(&forbidden[i], merged[0] | carry);
    everywhere &= merged[0] | carry;
    carry = merged[1];
  }
  if (everywhere == ~uint64_t{0}) return out;

  uint64_t passed = Kernel::nonfull(&forbidden[kLag]);
  if (left < kBlock) passed &= (uint64_t{1} << left) - 1;
  for (; passed != 0; passed &= passed - 1) {
    const uint32_t i = std::countr_zero(passed);
    const bool blank = (load_le<uint64_t>(block + i) & 0xdfdfdfdfdfdf) == 0;
    const uint32_t columns = blank ? filter.blank_columns : forbidden[kLag + i] ^ 0xff;
    *out = (place + (i << kCandidateShift)) | kDense | columns;
    out += columns != 0;
  }
  return out;
}

template <typename Kernel>
uint32_t* filter_with(const CamFilter& filter, Bytes text, size_t begin, size_t end, size_t origin,
                      uint32_t* out) {
  std::array<uint8_t, kBlockBefore + kBlockAfter> padded;
  for (size_t at = begin; at < end; at += kBlock) {
    const uint8_t* block = text.data() + at;
    const size_t left = text.size() - at;
    if (at < kBlockBefore || left < kBlockAfter) {
      const size_t before = std::min(at, kBlockBefore);
      padded.fill(0);
      std::memcpy(&padded[kBlockBefore - before], block - before, before + std::min(left, kBlockAfter));
      block = &padded[kBlockBefore];
    }
    const uint32_t place = (at - origin) << kCandidateShift;
    if (!filter.sampled.words.empty()) out = Kernel::sample(filter.sampled, block, place, out);
    if (!filter.dense.forbidden.empty()) out = filter_pairs<Kernel>(filter.dense, block, left, place, out);
  }
  return out;
}

#if WEIR_X86
WEIR_AVX2 WEIR_FLATTEN uint32_t* filter_avx2(const CamFilter& filter, Bytes text, size_t begin, size_t end,
                                             size_t origin, uint32_t* out) {
  return filter_with<Avx2Kernel>(filter, text, begin, end, origin, out);
}
#endif

}  // namespace

FilterKernel filter_kernel([[maybe_unused]] Isa isa) {
#if WEIR_X86
  if (isa == Isa::avx512) return filter_avx512;
  if (isa == Isa::avx2) return filter_avx2;
#endif
  return filter_with<PortableKernel>;
}

}  // namespace weir::match
