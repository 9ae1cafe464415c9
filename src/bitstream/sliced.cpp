// Bit-sliced search for one pattern. Each bit of a vector stands for one starting position, so a shift and an
// XOR compare one bit of the pattern at 512 positions. Errors are counted in a binary counter whose digits
// are vectors too, so don't-cares cost nothing and errors little.
#include "sliced.h"

#include <algorithm>
#include <array>

namespace weir::bitstream {
namespace {

/// Long blocks share the cost of setting up each bit's shift; short ones waste less on a small frame.
constexpr size_t kShortBlock = 64;
constexpr size_t kLongBlock = 256;
/// The 64 bits that follow a block's last position, and the byte that a shift pulls in.
constexpr size_t kOverhang = 9;
/// Up to here, trying each position is quicker than setting up a block.
constexpr size_t kFewPositions = 8;

/// One word of a pattern, as a filter.
struct Probe {
  Pattern::Word word;
  uint32_t errors;
};

using Lanes128 = uint64_t __attribute__((vector_size(16)));
using Lanes256 = uint64_t __attribute__((vector_size(32)));
using Lanes512 = uint64_t __attribute__((vector_size(64)));

/// Sets a bit of `alive` for each position of the block at which the probe holds. `kDigits` fit its errors.
template <typename Lanes, int kDigits, size_t kBytes>
[[gnu::always_inline]] inline void filter_lanes(const Probe& probe, const uint8_t* block, uint8_t* alive) {
  constexpr size_t kWays = kDigits > 2 ? 1 : std::min<size_t>(4, kBytes / sizeof(Lanes));
  for (size_t at = 0; at < kBytes; at += kWays * sizeof(Lanes)) {
    // The counter starts at its maximum less the errors allowed, so one too many carries out of it.
    Lanes digits[kWays][kDigits + 1];
    Lanes dead[kWays];
#pragma GCC unroll 4
    for (size_t way = 0; way < kWays; ++way) {
      dead[way] = Lanes{};
#pragma GCC unroll 8
      for (int d = 0; d < kDigits; ++d) digits[way][d] = Lanes{} - (~uint64_t{probe.errors} >> d & 1);
    }
    for (uint64_t rest = probe.word.care; rest != 0; rest &= rest - 1) {
      const unsigned low = std::countr_zero(rest);
      const unsigned bit = 63 - low;
      const unsigned shift = bit % 8;
      const uint64_t own = 0x0101010101010101U * (0xFFU << shift & 0xFF);
#pragma GCC unroll 4
      for (size_t way = 0; way < kWays; ++way) {
        const uint8_t* from = block + at + way * sizeof(Lanes) + bit / 8;
        Lanes here;
        Lanes next;
        std::memcpy(&here, from, sizeof here);
        std::memcpy(&next, from + 1, sizeof next);
        Lanes carry = ((here << shift & own) | (next >> (8 - shift) & ~own)) ^ -(probe.word.value >> low & 1);
#pragma GCC unroll 8
        for (int d = 0; d < kDigits; ++d) {
          digits[way][d] ^= carry;
          carry &= ~digits[way][d];
        }
        dead[way] |= carry;
      }
    }
#pragma GCC unroll 4
    for (size_t way = 0; way < kWays; ++way) {
      const Lanes living = ~dead[way];
      std::memcpy(alive + at + way * sizeof(Lanes), &living, sizeof living);
    }
  }
}

template <typename Lanes, size_t kBytes>
[[gnu::always_inline]] inline void filter_block(const Probe& probe, const uint8_t* block, uint8_t* alive) {
  if (probe.errors == 0) {
    filter_lanes<Lanes, 0, kBytes>(probe, block, alive);
  } else if (probe.errors < 4) {
    filter_lanes<Lanes, 2, kBytes>(probe, block, alive);
  } else {
    filter_lanes<Lanes, 6, kBytes>(probe, block, alive);
  }
}

#if WEIR_X86
template <size_t kBytes>
WEIR_AVX2 void filter_avx2(const Probe& probe, const uint8_t* block, uint8_t* alive) {
  filter_block<Lanes256, kBytes>(probe, block, alive);
}
template <size_t kBytes>
WEIR_AVX512 void filter_avx512(const Probe& probe, const uint8_t* block, uint8_t* alive) {
  filter_block<Lanes512, kBytes>(probe, block, alive);
}
#endif

/// Filters the first `kBytes` of `bytes`, which may end sooner, and returns that number.
template <size_t kBytes>
size_t filter([[maybe_unused]] Isa isa, const Probe& probe, Bytes bytes, uint8_t* alive) {
  std::array<uint8_t, kBytes + kOverhang> padded;
  if (bytes.size() < padded.size()) {
    std::fill(std::copy(bytes.begin(), bytes.end(), padded.begin()), padded.end(), 0);
    bytes = padded;
  }
  switch (isa) {
#if WEIR_X86
    case Isa::avx512: filter_avx512<kBytes>(probe, bytes.data(), alive); break;
    case Isa::avx2: filter_avx2<kBytes>(probe, bytes.data(), alive); break;
#endif
    default: filter_block<Lanes128, kBytes>(probe, bytes.data(), alive);
  }
  return kBytes;
}

/// Enough bits of `word` to rule out nearly every position, zeros and ones alike: real frames are full of
/// zeros.
Probe make_probe(const Pattern::Word& word, uint32_t errors) {
  uint64_t care = 0;
  for (uint64_t rest : {word.value, word.care & ~word.value}) {
    for (uint32_t i = 0; i < 10 + 2 * errors && rest != 0; ++i, rest &= rest - 1) care |= rest & -rest;
  }
  return {{word.value, care}, errors};
}

}  // namespace

void search_sliced(const Pattern& pattern, BitSpan text, Isa isa, FunctionRef<bool(size_t at)> on_match) {
  const size_t first = pattern.offset;
  const size_t end = pattern.depth == 0 ? text.size() : std::min(text.size(), first + pattern.depth);
  if (pattern.size() == 0 || first + pattern.size() > end) return;
  const size_t last = end - pattern.size();
  if (last - first < kFewPositions) {
    for (size_t at = first; at <= last; ++at) {
      if (pattern.matches_at(text, at) && !on_match(at)) return;
    }
    return;
  }

  const auto words = pattern.words();
  const auto richest = std::max_element(words.begin(), words.end(), [](const auto& a, const auto& b) {
    return std::popcount(a.care) < std::popcount(b.care);
  });
  const Probe probe = make_probe(*richest, pattern.errors);
  const Bytes bytes = text.bytes().subspan(8 * (richest - words.begin()));
  for (size_t byte = first / 8, done = 0; byte <= last / 8; byte += done) {
    alignas(64) std::array<uint8_t, kLongBlock> alive;
    done = last / 8 - byte >= kLongBlock / 2
               ? filter<kLongBlock>(isa, probe, bytes.subspan(byte), alive.data())
               : filter<kShortBlock>(isa, probe, bytes.subspan(byte), alive.data());
    for (size_t lane = 0; lane < done; lane += 8) {
      for (auto rest = load_be<uint64_t>(&alive[lane]); rest != 0;) {
        const unsigned bit = std::countl_zero(rest);
        rest ^= uint64_t{1} << (63 - bit);
        const size_t at = (byte + lane) * 8 + bit;
        if (at > last || (pattern.matches_at(text, at) && !on_match(at))) return;
      }
    }
  }
}

std::optional<size_t> find_first(const Pattern& pattern, BitSpan text) {
  static const Isa isa = best_isa();
  std::optional<size_t> found;
  search_sliced(pattern, text, isa, [&](size_t at) {
    found = at;
    return false;
  });
  return found;
}

}  // namespace weir::bitstream
