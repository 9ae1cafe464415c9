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

/// The 64 bytes at offsets from a block. At an edge of the text, those outside it read as zero.
template <bool Edge>
struct BlockBytes {
  const uint8_t* start;
  size_t position;
  size_t left;

  WEIR_AVX512 __mmask64 inside(ptrdiff_t offset) const {
    const auto count = std::clamp<ptrdiff_t>(left - offset, 0, 64);
    const auto missing = offset < 0 ? std::max<ptrdiff_t>(-offset - position, 0) : 0;
    return _bzhi_u64(~0ULL << missing, count);
  }
  WEIR_AVX512 __m512i at(ptrdiff_t offset) const {
    return Edge ? _mm512_maskz_loadu_epi8(inside(offset), start + offset)
                : _mm512_loadu_si512(start + offset);
  }
};

WEIR_AVX512 __m512i splat(uint32_t value) { return _mm512_set1_epi32(value); }

/// Bit `shape` of the result is set where `word` has SampledFilter::bits(key, shape).
WEIR_AVX512 __m512i test_key(__m512i word, __m512i key) {
  return _mm512_ternarylogic_epi32(word, _mm512_rorv_epi32(word, _mm512_srli_epi32(key, 27)),
                                   _mm512_rorv_epi32(word, _mm512_srli_epi32(key, 22)), kAnd3);
}

template <bool Edge>
WEIR_AVX512 uint32_t* sample_block(const uint32_t* words, __m512i shift, BlockBytes<Edge> block,
                                   __m512i origin, uint32_t* out) {
  const __m512i fold = splat(kFold32);
  const __m512i gram = _mm512_mullo_epi32(block.at(0) & fold, splat(SampledFilter::kGramFactor));
  const __m512i word = _mm512_i32gather_epi32(_mm512_srlv_epi32(gram, shift), words, 4);
  const __m512i next = _mm512_mullo_epi32(block.at(4) & fold, splat(SampledFilter::kNextFactor));
  const __m512i before = block.at(-4);
  const __m512i previous = _mm512_mullo_epi32(before & fold, splat(SampledFilter::kPreviousFactor));
  const __m512i previous_two =
      _mm512_mullo_epi32(before & splat(kFold32 << 16), splat(SampledFilter::kPreviousFactor));
  const __m512i eight = _mm512_add_epi32(gram, next);

  __m512i shapes = test_key(word, _mm512_add_epi32(eight, previous)) & splat(1);
  shapes |= test_key(word, eight) & splat(2);
  shapes |= test_key(word, _mm512_add_epi32(gram, _mm512_slli_epi32(next, 16))) & splat(4);
  shapes |= test_key(word, _mm512_add_epi32(gram, previous_two)) & splat(8);

  const __m512i offsets = _mm512_set_epi32(60, 56, 52, 48, 44, 40, 36, 32, 28, 24, 20, 16, 12, 8, 4, 0);
  const __mmask16 passed = _mm512_test_epi32_mask(shapes, shapes);
  const __m512i candidates = _mm512_add_epi32(origin, _mm512_slli_epi32(offsets, kCandidateShift)) | shapes;
  // Merging into its own input avoids a false dependency that the zeroing form has on AMD's CPUs.
  _mm512_storeu_si512(out, _mm512_mask_compress_epi32(candidates, passed, candidates));
  return out + std::popcount<uint32_t>(passed);
}

template <bool Edge>
WEIR_AVX512 uint32_t* dense_block(std::span<const DenseFilter::Group> groups, BlockBytes<Edge> block,
                                  __m512i origin, uint32_t* out) {
  constexpr size_t kHashes = DenseFilter::kMatrices.size();
  constexpr size_t kLookups = DenseFilter::kLookups.size();
  __m512i hashes[kHashes];
#pragma GCC unroll 8
  for (size_t h = 0; h < kHashes; ++h) {
    hashes[h] = _mm512_gf2p8affine_epi64_epi8(block.at(DenseFilter::kHashedByte[h]),
                                              _mm512_set1_epi64(DenseFilter::kMatrices[h]), 0);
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
  __m512i columns = _mm512_setzero_si512();
  for (const DenseFilter::Group& group : groups) {
    __m512i allowed = splat(~0U);
#pragma GCC unroll 16
    for (size_t n = 0; n < kLookups; ++n) {
      const uint8_t* const table = group.allowed[n].data();
      allowed &=
          _mm512_permutex2var_epi8(_mm512_load_si512(table), indexes[n], _mm512_load_si512(table + 64));
    }
    columns |= allowed;
  }

  const __mmask64 passed = _mm512_mask_test_epi8_mask(Edge ? block.inside(0) : ~0ULL, columns, columns);
  __m512i offsets =
      _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928, 0x2726252423222120,
                       0x1f1e1d1c1b1a1918, 0x1716151413121110, 0x0f0e0d0c0b0a0908, 0x0706050403020100);
  offsets = _mm512_mask_compress_epi8(offsets, passed, offsets);
  columns = _mm512_mask_compress_epi8(columns, passed, columns);
  uint32_t* const end = out + std::popcount<uint64_t>(passed);
  for (;;) {
    const __m512i places =
        _mm512_slli_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(offsets)), kCandidateShift);
    const __m512i bits = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(columns)) | splat(kDense);
    _mm512_storeu_si512(out, _mm512_add_epi32(origin, places) | bits);
    out += 16;
    if (out >= end) [[likely]]
      return end;
    offsets = _mm512_alignr_epi32(offsets, offsets, 4);
    columns = _mm512_alignr_epi32(columns, columns, 4);
  }
}

template <bool Sampled, bool Dense>
WEIR_AVX512 WEIR_FLATTEN uint32_t* filter_blocks(const CamFilter& filter, Bytes text, size_t begin,
                                                 size_t end, size_t origin, uint32_t* out) {
  const uint32_t* const words = filter.sampled.words.data();
  const __m512i shift = splat(filter.sampled.shift);
  const std::span groups = filter.dense.groups;
  __m512i place = splat((begin - origin) << kCandidateShift);
  for (size_t at = begin; at < end; at += kBlock) {
    const size_t left = text.size() - at;
    if (at >= kBlockBefore && left >= kBlock + DenseFilter::kWidth) [[likely]] {
      const BlockBytes<false> block{text.data() + at, at, left};
      if (Sampled) out = sample_block(words, shift, block, place, out);
      if (Dense) out = dense_block(groups, block, place, out);
    } else {
      const BlockBytes<true> block{text.data() + at, at, left};
      if (Sampled) out = sample_block(words, shift, block, place, out);
      if (Dense) out = dense_block(groups, block, place, out);
    }
    place = _mm512_add_epi32(place, splat(kBlock << kCandidateShift));
  }
  return out;
}

}  // namespace

uint32_t* filter_avx512(const CamFilter& filter, Bytes text, size_t begin, size_t end, size_t origin,
                        uint32_t* out) {
  if (filter.sampled.words.empty()) return filter_blocks<false, true>(filter, text, begin, end, origin, out);
  if (filter.dense.groups.empty()) return filter_blocks<true, false>(filter, text, begin, end, origin, out);
  return filter_blocks<true, true>(filter, text, begin, end, origin, out);
}

}  // namespace weir::match

#pragma GCC diagnostic pop
#endif
