#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "weir/base/bytes.h"

namespace weir::match {

inline constexpr unsigned kLongestCode = 15;
inline constexpr size_t kLiteralSymbols = 288;
inline constexpr size_t kDistanceSymbols = 32;

/// All that a stream keeps of a block's two codes between calls (RFC 1951, 3.2.2).
struct CodeLengths {
  std::array<uint8_t, kLiteralSymbols> literals{};
  std::array<uint8_t, kDistanceSymbols> distances{};

  friend bool operator==(const CodeLengths&, const CodeLengths&) = default;
  static CodeLengths fixed();
};

/// The bits from `position` on: at least 57 of them. The buffer is padded to allow the load.
inline uint64_t peek_bits(const uint8_t* input, size_t position) {
  return load_le<uint64_t>(input + position / 8) >> position % 8;
}

enum class Parse : uint8_t { done, starved, corrupt };

/// Reads a dynamic block's code lengths (3.2.7) from the bits [position, end). Moves `position` if done.
Parse read_code_lengths(const uint8_t* input, size_t& position, size_t end, CodeLengths& lengths);

/// A decoded symbol in one word: the bits it takes with its extra bits (0-5), flags, the length of its code
/// (12-15), and the value that the extra bits are added to (16-31).
namespace symbol {
inline constexpr unsigned kFirstBits = 11;
inline constexpr unsigned kSecondBits = 10;
inline constexpr uint32_t kLongCode = 0x40;  ///< the table is too narrow to tell
inline constexpr uint32_t kLiteral = 1U << kSecondBits;
/// Values of a first symbol that no length has. An invalid distance has the value zero.
inline constexpr uint32_t kEndOfBlock = 0x1000;
inline constexpr uint32_t kInvalid = 0x2000;

constexpr uint32_t bits(uint32_t symbol) { return symbol & 0xff; }
constexpr uint32_t code_bits(uint32_t symbol) { return symbol >> 12 & 15; }
constexpr uint32_t base(uint32_t symbol) { return symbol >> 16; }
}  // namespace symbol

/// One canonical Huffman code.
class CanonicalCode {
 public:
  /// `symbols` gives each symbol's word, less its code's length. Fills `table`, whose size is a power of two.
  /// False if the lengths make no code that zlib accepts.
  bool build(std::span<const uint8_t> lengths, const uint32_t* symbols, std::span<uint32_t> table);
  /// Decodes without the table a code of more than `shorter` bits, or returns `invalid`.
  uint32_t decode_long(uint64_t bits, unsigned shorter, uint32_t invalid) const;
  bool complete() const { return limit_[kLongestCode] == 1U << kLongestCode; }

 private:
  std::array<uint32_t, kLongestCode + 1> limit_;  ///< just past the last code of each length
  std::array<uint32_t, kLongestCode + 1> end_;    ///< just past its last symbol in sorted_
  std::array<uint32_t, kLiteralSymbols> sorted_;
};

/// The tables for one block. A step decodes two symbols with two look-ups and no branch: a length and its
/// distance, or a literal and, if another follows, that one too.
struct BlockCodes {
  alignas(64) std::array<uint32_t, size_t{1} << symbol::kFirstBits> first;
  /// Distances; then, at kLiteral, literals, with zero for any other symbol.
  alignas(64) std::array<uint32_t, size_t{2} << symbol::kSecondBits> second;
  CanonicalCode literal_code;
  CanonicalCode distance_code;
  CodeLengths lengths;
  bool valid = false;

  /// Does nothing if the tables are those of `wanted` already.
  bool load(const CodeLengths& wanted);

  uint32_t second_after(uint32_t first_symbol, uint64_t bits) const {
    return second[(bits & (symbol::kLiteral - 1)) | (first_symbol & symbol::kLiteral)];
  }
  /// The step at `bits` when either look-up gave kLongCode: the first symbol, and the second above it.
  uint64_t decode_long_step(uint64_t bits) const;
};

}  // namespace weir::match
