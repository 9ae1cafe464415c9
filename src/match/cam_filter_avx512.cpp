#include "cam_filter.h"

#if WEIR_X86
// GCC 12 takes the intrinsics' own "undefined" vectors for mistakes (bug 105593).
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <immintrin.h>

#include <algorithm>

namespace weir::match {
namespace {

constexpr int kAnd3 = 0x80;
constexpr int kAndNotBoth = 0x70;

/// The 64 bytes at offsets from a block.
struct InnerBlock {
  const uint8_t* start;

  static __mmask64 inside(int) { return ~0ULL; }
  WEIR_AVX512 __m512i at(int offset) const { return _mm512_loadu_si512(start + offset); }
};

/// The same at an edge of the text, where the bytes outside it read as zero.
class EdgeBlock {
 public:
  WEIR_AVX512 EdgeBlock(Bytes text, size_t position) : start_(text.data() + position) {
    const size_t left = std::min(text.size() - position, 2 * kBlock);
    before_ = ~(~0ULL >> std::min(position, kBlockBefore));
    own_ = _bzhi_u64(~0ULL, left);
    after_ = _bzhi_u64(~0ULL, std::max(left, kBlock) - kBlock);
  }

  __mmask64 inside(int offset) const {
    if (offset < 0) return own_ << -offset | before_ >> (64 + offset);
    return offset == 0 ? own_ : own_ >> offset | after_ << (64 - offset);
  }
  WEIR_AVX512 __m512i at(int offset) const {
    return _mm512_maskz_loadu_epi8(inside(offset), start_ + offset);
  }

 private:
  const uint8_t* start_;
  uint64_t before_, own_, after_;  ///< a bit for each byte of three blocks that is in the text
};

WEIR_AVX512 __m512i splat(uint32_t value) { return _mm512_set1_epi32(value); }

// GCC would build each constant anew in every turn of a loop, unless it cannot see its value.
WEIR_AVX512 __m512i held(__m512i value) {
  asm("" : "+v"(value));
  return value;
}
WEIR_AVX512 __m512i held(uint32_t value) { return held(splat(value)); }
WEIR_AVX512 __mmask16 held_mask(__mmask16 value) {
  asm("" : "+Yk"(value));
  return value;
}

WEIR_AVX512 __m512i folded(__m512i bytes, __m512i case_bits) {
  bytes = held(bytes);
  return _mm512_ternarylogic_epi32(bytes, _mm512_srli_epi32(bytes, 1), case_bits, kAndNotBoth);
}

/// Bit `shape` of the result is set where `word` has SampledFilter::bits(key, shape).
WEIR_AVX512 __m512i test_key(__m512i word, __m512i key) {
  return _mm512_ternarylogic_epi32(word, _mm512_rorv_epi32(word, _mm512_srli_epi32(key, 27)),
                                   _mm512_rorv_epi32(word, _mm512_srli_epi32(key, 22)), kAnd3);
}

/// Calls `visit` with each block.
template <typename Visit>
WEIR_AVX512 void for_each_block(Bytes text, size_t begin, size_t end, Visit& visit) {
  const size_t inner_end =
      std::min(end, text.size() - std::min(text.size(), kBlock + DenseFilter::kWidth - 1));
  for (size_t at = begin; at < end; at += kBlock) {
    if (at >= kBlockBefore) {
      for (; at < inner_end; at += kBlock) visit(InnerBlock{text.data() + at});
      if (at >= end) break;
    }
    visit(EdgeBlock(text, at));
  }
}

constexpr size_t kSamples = kBlock / SampledFilter::kStride;

/// What the two passes of the sampled filter share, for one block.
struct alignas(64) Grams {
  std::array<uint32_t, kSamples> hashes;
  std::array<uint32_t, kSamples> slots;
};

class HashGrams {
 public:
  WEIR_AVX512 HashGrams(const SampledFilter& filter, Grams* grams)
      : grams_(grams),
        shift_(held(filter.shift)),
        case_bits_(held(0x20202020)),
        seed_(held(SampledFilter::kSeed)),
        factor_(held(SampledFilter::kGramFactor)) {}

  template <typename Block>
  WEIR_AVX512 void operator()(const Block& block) {
    const __m512i hashes =
        _mm512_mullo_epi32(_mm512_add_epi32(folded(block.at(0), case_bits_), seed_), factor_);
    _mm512_store_si512(grams_->hashes.data(), hashes);
    _mm512_store_si512(grams_->slots.data(), _mm512_srlv_epi32(hashes, shift_));
    ++grams_;
  }

 private:
  Grams* grams_;
  __m512i shift_, case_bits_, seed_, factor_;
};

class TestSamples {
 public:
  WEIR_AVX512 TestSamples(const SampledFilter& filter, const Grams* grams, uint32_t place, uint32_t* out)
      : table_(filter.words.data()),
        grams_(grams),
        out_(out),
        step_(held(kBlock << kCandidateShift)),
        case_bits_(held(0x20202020)),
        next_factor_(held(SampledFilter::kNextFactor)),
        previous_factor_(held(SampledFilter::kPreviousFactor)),
        high_half_(held(0xffff0000)) {
    const __m512i offsets = _mm512_set_epi32(60, 56, 52, 48, 44, 40, 36, 32, 28, 24, 20, 16, 12, 8, 4, 0);
    places_ = _mm512_add_epi32(splat(place), _mm512_slli_epi32(offsets, kCandidateShift));
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; ++i) shape_bits_[i] = held(1U << i);
#pragma GCC unroll 3
    for (size_t i = 0; i < 3; ++i) {
      lanes_[i] = held_mask(0x2222 << i);
      quarters_[i] = held_mask(0xf0 << 4 * i);
    }
  }

  template <typename Block>
  WEIR_AVX512 void operator()(const Block& block) {
    const __m512i word = look_up();
    const __m512i gram = _mm512_load_si512(grams_->hashes.data());
    const __m512i next = _mm512_mullo_epi32(folded(block.at(4), case_bits_), next_factor_);
    const __m512i before = folded(block.at(-4), case_bits_);
    const __m512i previous = _mm512_mullo_epi32(before, previous_factor_);
    const __m512i previous_two = _mm512_mullo_epi32(before & high_half_, previous_factor_);
    const __m512i eight = _mm512_add_epi32(gram, next);

    __m512i shapes = test_key(word, _mm512_add_epi32(eight, previous)) & shape_bits_[0];
    shapes |= test_key(word, eight) & shape_bits_[1];
    shapes |= test_key(word, _mm512_add_epi32(gram, _mm512_slli_epi32(next, 16))) & shape_bits_[2];
    shapes |= test_key(word, _mm512_add_epi32(gram, previous_two)) & shape_bits_[3];

    const __mmask16 passed = _mm512_test_epi32_mask(shapes, shapes);
    const __m512i candidates = places_ | shapes;
    // Merging into its own input avoids a false dependency that the zeroing form has on AMD's CPUs.
    _mm512_storeu_si512(out_, _mm512_mask_compress_epi32(candidates, passed, candidates));
    out_ += std::popcount<uint32_t>(passed);
    places_ = _mm512_add_epi32(places_, step_);
    ++grams_;
  }

  uint32_t* out() const { return out_; }

 private:
  /// Loads that broadcast and merge are faster than the gather instruction, and overlap with other work.
  WEIR_AVX512 __m512i look_up() const {
    __m512i words;
#pragma GCC unroll 4
    for (size_t q = 0; q < 4; ++q) {
      const uint32_t* const slots = &grams_->slots[4 * q];
      __m512i quarter = splat(table_[slots[0]]);
#pragma GCC unroll 3
      for (size_t i = 0; i < 3; ++i)
        quarter = _mm512_mask_set1_epi32(quarter, lanes_[i], table_[slots[i + 1]]);
      words = q == 0 ? quarter : _mm512_mask_mov_epi32(words, quarters_[q - 1], quarter);
    }
    return words;
  }

  const uint32_t* table_;
  const Grams* grams_;
  uint32_t* out_;
  __m512i places_, step_, case_bits_, next_factor_, previous_factor_, high_half_, shape_bits_[4];
  __mmask16 lanes_[3], quarters_[3];
};

WEIR_AVX512 WEIR_FLATTEN uint32_t* filter_sampled(const SampledFilter& filter, Bytes text, size_t begin,
                                                  size_t end, uint32_t place, uint32_t* out) {
  std::array<Grams, kBytesPerBatch / kBlock> grams;
  HashGrams hash(filter, grams.data());
  for_each_block(text, begin, end, hash);
  TestSamples test(filter, grams.data(), place, out);
  for_each_block(text, begin, end, test);
  return test.out();
}

class TestPositions {
 public:
  WEIR_AVX512 TestPositions(const DenseFilter& filter, uint32_t place, uint32_t* out)
      : groups_(filter.groups),
        out_(out),
        blank_columns_(held(_mm512_set1_epi8(filter.blank_columns))),
        place_(splat(place | kDense)),
        step_(held(kBlock << kCandidateShift)) {
#pragma GCC unroll 8
    for (size_t h = 0; h < kHashes; ++h) matrices_[h] = held(_mm512_set1_epi64(DenseFilter::kMatrices[h]));
  }

  template <typename Block>
  WEIR_AVX512 void operator()(const Block& block) {
    __m512i hashes[kHashes];
    __m512i any = _mm512_setzero_si512();
#pragma GCC unroll 8
    for (size_t h = 0; h < kHashes; ++h) {
      hashes[h] = _mm512_gf2p8affine_epi64_epi8(block.at(DenseFilter::kHashedByte[h]), matrices_[h], 0);
      if (h < DenseFilter::kWidth) any |= hashes[h];
    }
    __m512i indexes[kLookups];
#pragma GCC unroll 16
    for (size_t n = 0; n < kLookups; ++n) {
      indexes[n] = _mm512_setzero_si512();
#pragma GCC unroll 8
      for (size_t h = 0; h < kHashes; ++h) {
        if ((DenseFilter::kLookups[n] >> h & 1) != 0) indexes[n] ^= hashes[h];
      }
    }
    __m512i columns = look_up(groups_.front(), indexes);
    for (const DenseFilter::Group& group : groups_.subspan(1)) columns |= look_up(group, indexes);
    columns = _mm512_mask_blend_epi8(_mm512_test_epi8_mask(any, any), blank_columns_, columns);
    emit(columns, _mm512_mask_test_epi8_mask(block.inside(0), columns, columns));
    place_ = _mm512_add_epi32(place_, step_);
  }

  uint32_t* out() const { return out_; }

 private:
  static constexpr size_t kHashes = DenseFilter::kMatrices.size();
  static constexpr size_t kLookups = DenseFilter::kLookups.size();

  WEIR_AVX512 static __m512i look_up(const DenseFilter::Group& group, const __m512i* indexes) {
    __m512i allowed = splat(~0U);
#pragma GCC unroll 16
    for (size_t n = 0; n < kLookups; ++n) {
      const uint8_t* const table = group.allowed[n].data();
      allowed &=
          _mm512_permutex2var_epi8(_mm512_load_si512(table), indexes[n], _mm512_load_si512(table + 64));
    }
    return allowed;
  }

  WEIR_AVX512 void emit(__m512i columns, __mmask64 passed) {
    __m512i offsets =
        _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928, 0x2726252423222120,
                         0x1f1e1d1c1b1a1918, 0x1716151413121110, 0x0f0e0d0c0b0a0908, 0x0706050403020100);
    offsets = _mm512_mask_compress_epi8(offsets, passed, offsets);
    columns = _mm512_mask_compress_epi8(columns, passed, columns);
    uint32_t* at = out_;
    out_ += std::popcount<uint64_t>(passed);
    for (;;) {
      const __m512i places =
          _mm512_slli_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(offsets)), kCandidateShift);
      const __m512i bits = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(columns));
      _mm512_storeu_si512(at, _mm512_add_epi32(place_, places) | bits);
      at += 16;
      if (at >= out_) [[likely]]
        return;
      offsets = _mm512_alignr_epi32(offsets, offsets, 4);
      columns = _mm512_alignr_epi32(columns, columns, 4);
    }
  }

  std::span<const DenseFilter::Group> groups_;
  uint32_t* out_;
  __m512i blank_columns_, place_, step_, matrices_[kHashes];
};

WEIR_AVX512 WEIR_FLATTEN uint32_t* filter_dense(const DenseFilter& filter, Bytes text, size_t begin,
                                                size_t end, uint32_t place, uint32_t* out) {
  TestPositions test(filter, place, out);
  for_each_block(text, begin, end, test);
  return test.out();
}

}  // namespace

uint32_t* filter_avx512(const CamFilter& filter, Bytes text, size_t begin, size_t end, size_t origin,
                        uint32_t* out) {
  const uint32_t place = (begin - origin) << kCandidateShift;
  if (!filter.sampled.words.empty()) out = filter_sampled(filter.sampled, text, begin, end, place, out);
  if (!filter.dense.groups.empty()) out = filter_dense(filter.dense, text, begin, end, place, out);
  return out;
}

}  // namespace weir::match

#pragma GCC diagnostic pop
#endif
