// The filters for CPUs without AVX-512. Each goes over a batch in a few short loops, so that no look-up waits
// for its index, and nothing branches on the text.

#include "cam_filter.h"

#include <algorithm>
#include <utility>

#if WEIR_X86
#include <immintrin.h>
#endif

namespace weir::match {
namespace {

/// The filters take so many bytes at a time, and read up to kStep + kStepAfter from the start of the last.
constexpr size_t kStep = 32;
constexpr size_t kStepAfter = 12;

// A Kernel has sample() for the sampled filter, and nonfull(), which has bit i set where the i-th of 64 bytes
// is not 0xff.

struct PortableKernel {
  static uint32_t* sample(const SampledFilter& filter, const uint8_t* text, size_t size, uint32_t place,
                          uint32_t* out) {
    std::array<uint32_t, kBytesPerBatch / SampledFilter::kStride + 1> busy;
    const auto word_at = [&](size_t at) {
      return filter.words[SampledFilter::gram(load_le<uint32_t>(text + at)) >> filter.shift];
    };
    size_t count = 0;
    for (size_t at = 0; at < size; at += SampledFilter::kStride) {
      busy[count] = at;
      count += word_at(at) != 0;
    }
    for (const uint32_t at : std::span(busy).first(count)) {
      const uint32_t word = word_at(at);
      const SampledFilter::Keys keys = SampledFilter::byte_keys(text + at);
      uint32_t shapes = 0;
#pragma GCC unroll 4
      for (unsigned shape = 0; shape < SampledFilter::kShapeCount; ++shape)
        shapes |= ((SampledFilter::byte_bits(keys.of_shape[shape]) & ~word) == 0) << shape;
      *out = (place + (at << kCandidateShift)) | shapes;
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
  using Words = uint32_t __attribute__((vector_size(kStep)));
  static constexpr size_t kLanes = kStep / SampledFilter::kStride;

  /// For each set of lanes, their numbers.
  static constexpr auto kCompress = [] {
    std::array<uint64_t, 256> lanes{};
    for (unsigned mask = 1; mask < 256; ++mask)
      lanes[mask] = lanes[mask & (mask - 1)] << 8 | std::countr_zero(mask);
    return lanes;
  }();

  WEIR_AVX2 static __m256i load(const void* at) {
    return _mm256_loadu_si256(static_cast<const __m256i*>(at));
  }
  WEIR_AVX2 static void store(void* at, Words words) {
    _mm256_storeu_si256(static_cast<__m256i*>(at), __m256i(words));
  }

  /// The gather instruction is slower than this on most CPUs.
  WEIR_AVX2 static Words look_up(const uint32_t* table, const uint32_t* slots) {
    const auto pair = [&](size_t i) WEIR_AVX2 {
      return _mm256_blend_epi32(_mm256_set1_epi32(table[slots[i]]), _mm256_set1_epi32(table[slots[i + 1]]),
                                0xaa);
    };
    return Words(_mm256_blend_epi32(_mm256_blend_epi32(pair(0), pair(2), 0xcc),
                                    _mm256_blend_epi32(pair(4), pair(6), 0xcc), 0xf0));
  }
  /// As SampledFilter::mix().
  WEIR_AVX2 static Words mix(Words bytes, uint32_t factors) {
    return Words(_mm256_madd_epi16(__m256i(bytes), _mm256_set1_epi32(factors)));
  }
  /// Zero in the lanes whose word has SampledFilter::byte_bits(key).
  WEIR_AVX2 static __m256i lacking(Words word, Words key) {
    return _mm256_andnot_si256(__m256i(word), _mm256_shuffle_epi8(_mm256_set1_epi64x(0x8040201008040201),
                                                                  __m256i(key & 0x07070707)));
  }

  WEIR_AVX2 static uint32_t* sample(const SampledFilter& filter, const uint8_t* text, size_t size,
                                    uint32_t place, uint32_t* out) {
    constexpr size_t kSteps = kBytesPerBatch / kStep;
    const size_t steps = (size + kStep - 1) / kStep;
    std::array<Words, kSteps> grams;
    alignas(kStep) std::array<uint32_t, kSteps * kLanes> slots;
    const unsigned shift = filter.shift;
    for (size_t i = 0; i < steps; ++i) {
      const auto bytes = Words(load(text + i * kStep));
      grams[i] = ((bytes & ~(bytes >> 1 & 0x20202020U)) + SampledFilter::kSeed) * SampledFilter::kGramFactor;
      store(&slots[i * kLanes], grams[i] >> shift);
    }

    // Few steps have a sample that passes, so which shapes did is worked out afterwards.
    struct Passed {
      __m256i lacking[SampledFilter::kShapeCount];
    };
    std::array<Words, kSteps> words;
    const auto test = [&](size_t i) WEIR_AVX2 {
      const Words previous = Words(load(text + i * kStep - 4)) & SampledFilter::kBlind;
      const Words next = Words(load(text + i * kStep + 4)) & SampledFilter::kBlind;
      const Words forward = grams[i] + mix(next, SampledFilter::kNextFactor);
      return Passed{
          {lacking(words[i], forward + mix(previous, SampledFilter::kPreviousFactor)),
           lacking(words[i], forward),
           lacking(words[i], grams[i] + mix(next, SampledFilter::kNextFactor & 0xffff)),
           lacking(words[i], grams[i] + mix(previous, SampledFilter::kPreviousFactor & 0xffff0000))}};
    };
    const uint32_t* const table = filter.words.data();
    static_assert(kSteps <= 64);
    uint64_t busy = 0;
    for (size_t i = 0; i < steps; ++i) words[i] = look_up(table, &slots[i * kLanes]);
    for (size_t i = 0; i < steps; ++i) {
      const Passed passed = test(i);
      const __m256i least = _mm256_min_epu32(_mm256_min_epu32(passed.lacking[0], passed.lacking[1]),
                                             _mm256_min_epu32(passed.lacking[2], passed.lacking[3]));
      busy |= uint64_t{_mm256_movemask_epi8(_mm256_cmpeq_epi32(least, __m256i{})) != 0} << i;
    }
    for (; busy != 0; busy &= busy - 1) {
      const uint32_t i = __builtin_ctzll(busy);
      const Passed passed = test(i);
      Words shapes{};
#pragma GCC unroll 4
      for (unsigned shape = 0; shape < SampledFilter::kShapeCount; ++shape)
        shapes |= Words(_mm256_cmpeq_epi32(passed.lacking[shape], __m256i{})) & 1U << shape;
      const unsigned lanes = _mm256_movemask_ps(__m256(_mm256_cmpgt_epi32(__m256i(shapes), __m256i{})));
      const Words candidates =
          (place + ((Words{0, 4, 8, 12, 16, 20, 24, 28} + i * uint32_t{kStep}) << kCandidateShift)) | shapes;
      store(out, Words(_mm256_permutevar8x32_epi32(
                     __m256i(candidates), _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(kCompress[lanes])))));
      out += std::popcount(lanes);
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

/// A position's columns are known so many bytes after it.
constexpr size_t kLag = DenseFilter::kWidth - 2;

/// Shift-or over pairs of bytes: leaves in forbidden[kLag + i] the columns that position i does not pass.
void forbid_columns(const DenseFilter& filter, const uint8_t* text, size_t size, uint8_t* forbidden) {
  // Pairs at even and at odd positions are whole words.
  using Pairs = uint16_t __attribute__((vector_size(kStep)));
  std::array<std::array<uint8_t, kBytesPerBatch + kStep>, 2> slots;
  const auto hash = [&](size_t at, size_t parity) {
    Pairs pairs;
    std::memcpy(&pairs, text + at + parity, kStep);
    pairs = (pairs & DenseFilter::kBlind) * DenseFilter::kPairFactor >> DenseFilter::kPairShift;
    std::memcpy(&slots[parity][at], &pairs, kStep);
  };
  for (size_t at = 0; at < size; at += kStep) {
    hash(at, 0);
    hash(at, 1);
  }
  // One more overlaps the last step, to reach kLag further without reading a whole step more.
  const size_t last = (size - 1) / kStep * kStep + 8;
  hash(last, 0);
  hash(last, 1);

  const uint8_t* const table = filter.forbidden.data();
  uint64_t merged = 0;
  const auto merge_four = [&](size_t at) {
    const auto even = load_le<uint32_t>(&slots[0][at]);
    const auto odd = load_le<uint32_t>(&slots[1][at]);
    const auto entry = [table](size_t slot, size_t shift) {
      return load_le<uint64_t>(table + slot * DenseFilter::kEntrySize + DenseFilter::kEntryPadding - shift);
    };
    uint64_t four =
        entry(even & 0xffff, 0) | entry(odd & 0xffff, 1) | entry(even >> 16, 2) | entry(odd >> 16, 3);
    asm("" : "+r"(four));  // or the compiler makes one long chain of them all
    merged = merged >> 32 | four;
    store_le<uint32_t>(forbidden + at, merged);
  };
  for (size_t at = 0; at < size + kLag; at += 8) {
    merge_four(at);
    merge_four(at + 4);
  }
}

template <typename Kernel>
uint32_t* filter_pairs(const DenseFilter& filter, const uint8_t* text, size_t size, uint32_t place,
                       uint32_t* out) {
  std::array<uint8_t, kLag + kBytesPerBatch + kBlock> forbidden;
  forbid_columns(filter, text, size, forbidden.data());
  std::memset(&forbidden[kLag + size], 0xff, kBlock);

  // Each round takes one position from each block, and keeps the blocks that have another.
  struct Block {
    uint64_t passed;
    size_t start;
  };
  std::array<Block, kBytesPerBatch / kBlock + 1> blocks;
  size_t count = 0;
  for (size_t at = 0; at < size; at += kBlock) {
    const uint64_t passed = Kernel::nonfull(&forbidden[kLag + at]);
    blocks[count] = {passed, at};
    count += passed != 0;
  }
  while (count > 0) {
    for (Block block : std::span(blocks).first(std::exchange(count, 0))) {
      const uint32_t at = block.start + __builtin_ctzll(block.passed);
      const bool blank = (load_le<uint64_t>(text + at) & 0xdfdfdfdfdfdf) == 0;
      const uint32_t columns = blank ? filter.blank_columns : forbidden[kLag + at] ^ 0xff;
      *out = (place + (at << kCandidateShift)) | kDense | columns;
      out += columns != 0;
      block.passed &= block.passed - 1;
      blocks[count] = block;
      count += block.passed != 0;
    }
  }
  return out;
}

template <typename Kernel>
uint32_t* filter_with(const CamFilter& filter, Bytes text, size_t begin, size_t end, size_t origin,
                      uint32_t* out) {
  constexpr size_t kAfter = kStep + kStepAfter;
  const size_t size = end - begin;
  const uint8_t* start = text.data() + begin;
  std::array<uint8_t, kBlockBefore + kBytesPerBatch + 2 * kAfter> padded;
  if (const size_t left = text.size() - begin; begin < kBlockBefore || left < size + kAfter) {
    const size_t before = std::min(begin, kBlockBefore);
    const size_t known = std::min(left, size + kAfter);
    std::memset(padded.data(), 0, kBlockBefore);
    std::memcpy(&padded[kBlockBefore - before], start - before, before + known);
    std::memset(&padded[kBlockBefore + known], 0, kAfter);
    start = &padded[kBlockBefore];
  }
  const uint32_t place = (begin - origin) << kCandidateShift;
  if (!filter.sampled.words.empty()) out = Kernel::sample(filter.sampled, start, size, place, out);
  if (!filter.dense.forbidden.empty()) out = filter_pairs<Kernel>(filter.dense, start, size, place, out);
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
