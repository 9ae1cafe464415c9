#pragma once

#include <array>
#include <vector>

#include "kernel.h"
#include "weir/base/bytes.h"

// Phase 1 of the CAM engine: two filters that turn a batch of positions into candidates, without a branch.
// Both are blind to case, and neither ever misses.

namespace weir::match {

inline constexpr size_t kBlock = 64;
/// A block's filters read so many bytes before its start.
inline constexpr size_t kBlockBefore = 4;

/// The bytes around a candidate's position that select its range of rows.
struct Shape {
  uint8_t before;
  uint8_t width;
};
/// Those of the sampled filter, then those of the dense one.
inline constexpr std::array<Shape, 10> kShapes{
    {{4, 12}, {0, 8}, {0, 6}, {2, 6}, {0, 1}, {0, 2}, {0, 3}, {0, 4}, {0, 5}, {0, 6}}};

/// For literals of seven bytes or more. Only every fourth position is looked up, so a literal is entered once
/// for each of four alignments. The four bytes there choose a word, and the bytes around them choose bits in
/// it: one memory access tests all four shapes.
struct SampledFilter {
  static constexpr size_t kStride = 4;
  static constexpr size_t kShapeCount = 4;
  static constexpr size_t kShortestLiteral = 7;
  static constexpr uint32_t kSeed = 0x27d4eb2f;  ///< without it, zeros would test a single bit
  static constexpr uint32_t kGramFactor = 0x9e3779b1;
  static constexpr uint32_t kNextFactor = 0x85ebca6b;
  static constexpr uint32_t kPreviousFactor = 0xc2b2ae35;

  std::vector<uint32_t> words;
  unsigned shift = 0;

  struct Keys {
    uint32_t gram;
    std::array<uint32_t, kShapeCount> of_shape;
  };
  static WEIR_INLINE uint32_t gram(uint32_t bytes) { return (fold_case(bytes) + kSeed) * kGramFactor; }
  // With AVX-512, which can rotate, a key's bits are anywhere in its word.

  static WEIR_INLINE Keys keys(const uint8_t* at) {
    const uint32_t previous = fold_case(load_le<uint32_t>(at - 4));
    const uint32_t gram = SampledFilter::gram(load_le<uint32_t>(at));
    const uint32_t next = fold_case(load_le<uint32_t>(at + 4)) * kNextFactor;
    return {gram,
            {gram + next + previous * kPreviousFactor, gram + next, gram + (next << 16),
             gram + (previous & 0xffff0000) * kPreviousFactor}};
  }
  /// One bit says that the word has an entry of this shape, and two stand for the key.
  static WEIR_INLINE uint32_t bits(uint32_t key, unsigned shape) {
    return std::rotl(1U | 1U << (key >> 27) | 1U << (key >> 22 & 31), static_cast<int>(shape));
  }

  // Without it, a key has one bit in each byte of its word, which a byte shuffle finds.

  static constexpr uint32_t kBlind = 0xdfdfdfdf;
  /// Multiplies the signed halves, and adds.
  static WEIR_INLINE uint32_t mix(uint32_t bytes, uint32_t factors) {
    const auto product = [&](unsigned low) -> uint32_t {
      return static_cast<int16_t>(bytes >> low) * static_cast<int16_t>(factors >> low);
    };
    return product(0) + product(16);
  }
  static WEIR_INLINE Keys byte_keys(const uint8_t* at) {
    const uint32_t previous = load_le<uint32_t>(at - 4) & kBlind;
    const uint32_t gram = SampledFilter::gram(load_le<uint32_t>(at));
    const uint32_t next = load_le<uint32_t>(at + 4) & kBlind;
    const uint32_t forward = gram + mix(next, kNextFactor);
    return {gram,
            {forward + mix(previous, kPreviousFactor), forward, gram + mix(next, kNextFactor & 0xffff),
             gram + mix(previous, kPreviousFactor & 0xffff0000)}};
  }
  static WEIR_INLINE uint32_t byte_bits(uint32_t key) {
    return 1U << (key & 7) | 0x100U << (key >> 8 & 7) | 0x10000U << (key >> 16 & 7) |
           0x1000000U << (key >> 24 & 7);
  }

  static unsigned bits_per_entry(Isa isa) { return isa == Isa::avx512 ? 3 : 4; }
  /// Enters the bytes around `at`.
  void add(const uint8_t* at, unsigned shape, Isa isa) {
    words[gram(load_le<uint32_t>(at)) >> shift] |=
        isa == Isa::avx512 ? bits(keys(at).of_shape[shape], shape) : byte_bits(byte_keys(at).of_shape[shape]);
  }
};

/// For short literals, which any position may start. Each has one of eight columns, and a position passes for
/// a column if every look-up on its next six bytes allows that column.
struct DenseFilter {
  static constexpr size_t kWidth = 6;
  static constexpr size_t kColumns = 8;

  /// So many literals have some zeros or spaces that six of them would pass every look-up. They are tested
  /// for, and pass only the columns that have a literal of nothing else.
  uint8_t blank_columns = 0;

  /// With AVX-512, a look-up is one permute of a 128-byte table, indexed by a sum of linear hashes of bytes.
  /// Byte 1 has two hashes, for the sake of two-byte literals.
  static constexpr std::array<uint8_t, 7> kHashedByte{0, 1, 2, 3, 4, 5, 1};
  /// In the form of GF2P8AFFINEQB. Each ignores the case bit and permutes the other seven.
  static constexpr std::array<uint64_t, 7> kMatrices{
      0x0102040810408000, 0x1f41024ac1531800, 0xd79f0b49148f8700, 0xd5520b49994b0d00,
      0x4390c4929a095000, 0xd45bde8a0ccacd00, 0xcd0b5157410e4d00};
  /// Bit n: hash n is in the sum.
  static constexpr std::array<uint8_t, 9> kLookups{0x01, 0x03, 0x41, 0x06, 0x45, 0x0c, 0x0b, 0x54, 0x38};
  struct alignas(64) Group {
    std::array<std::array<uint8_t, 128>, kLookups.size()> allowed{};
  };
  /// A table fills up after a few dozen literals a column, so they are dealt to groups, tested in turn.
  std::vector<Group> groups;

  /// Without it, a look-up is of a pair of bytes. Byte j of an entry, after its padding, has the columns that
  /// forbid the pair at offset 4 - j. The padding is zero, so a load from within it yields the entry shifted.
  std::vector<uint8_t> forbidden;
  static constexpr size_t kEntrySize = 8;
  static constexpr size_t kEntryPadding = 3;
  static constexpr uint16_t kBlind = 0xdfdf;
  static constexpr uint16_t kPairFactor = 0x9e3b;
  static constexpr uint16_t kPairShift = 5;
  static constexpr size_t kPairs = 65536 >> kPairShift;
  static size_t pair_offset(uint16_t pair) {
    return (static_cast<uint16_t>((pair & kBlind) * uint32_t{kPairFactor}) >> kPairShift) * kEntrySize +
           kEntryPadding;
  }
};

/// A candidate is its position above kCandidateShift, and below it the shapes that passed or else kDense and
/// the columns that did.
inline constexpr unsigned kCandidateShift = 9;
inline constexpr uint32_t kDense = 0x100;
inline constexpr size_t kMostCandidatesPerBlock = kBlock + kBlock / SampledFilter::kStride;

struct CamFilter {
  SampledFilter sampled;
  DenseFilter dense;
};

inline constexpr size_t kBytesPerBatch = 2048;

/// Filters blocks from `begin` until `end` is reached, at most kBytesPerBatch, with positions counted from
/// `origin`. Returns the new end of `out`, and may write up to 16 values past it.
using FilterKernel = uint32_t* (*)(const CamFilter& filter, Bytes text, size_t begin, size_t end,
                                   size_t origin, uint32_t* out);
FilterKernel filter_kernel(Isa isa);

#if WEIR_X86
uint32_t* filter_avx512(const CamFilter& filter, Bytes text, size_t begin, size_t end, size_t origin,
                        uint32_t* out);
#endif

}  // namespace weir::match
