#include "huffman.h"

#include <algorithm>

namespace weir::match {
namespace {

constexpr uint32_t make_symbol(uint32_t base, uint32_t extra_bits) { return base << 16 | extra_bits; }
constexpr uint32_t with_code_length(uint32_t word, uint32_t length) { return word + length + (length << 12); }

// RFC 1951, 3.2.5.
constexpr auto kLiteralWords = [] {
  std::array<uint32_t, kLiteralSymbols> words{};
  for (uint32_t i = 0; i < 256; ++i) words[i] = make_symbol(i, 0) | symbol::kLiteral;
  words[256] = make_symbol(symbol::kEndOfBlock, 0);
  for (uint32_t i = 0, length = 3; i < 28; ++i) {
    const uint32_t extra = i < 8 ? 0 : i / 4 - 1;
    words[257 + i] = make_symbol(length, extra);
    length += 1U << extra;
  }
  words[285] = make_symbol(258, 0);
  words[286] = words[287] = make_symbol(symbol::kInvalid, 0);
  return words;
}();

constexpr auto kDistanceWords = [] {
  std::array<uint32_t, kDistanceSymbols> words{};
  for (uint32_t i = 0, distance = 1; i < 30; ++i) {
    const uint32_t extra = i < 4 ? 0 : i / 2 - 1;
    words[i] = make_symbol(distance, extra);
    distance += 1U << extra;
  }
  return words;
}();

constexpr std::array<uint8_t, 19> kLengthOrder{16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                               11, 4,  12, 3, 13, 2, 14, 1, 15};
constexpr auto kLengthWords = [] {
  std::array<uint32_t, kLengthOrder.size()> words{};
  for (uint32_t i = 0; i < 16; ++i) words[i] = make_symbol(i, 0);
  words[16] = make_symbol(16, 2);
  words[17] = make_symbol(17, 3);
  words[18] = make_symbol(18, 7);
  return words;
}();

constexpr auto kReversedBytes = [] {
  std::array<uint8_t, 256> reversed{};
  for (unsigned i = 0; i < 256; ++i) reversed[i] = reversed[i / 2] >> 1 | (i & 1) << 7;
  return reversed;
}();

uint32_t reverse16(uint64_t bits) {
  return kReversedBytes[bits & 0xff] << 8 | kReversedBytes[bits >> 8 & 0xff];
}

}  // namespace

CodeLengths CodeLengths::fixed() {
  CodeLengths lengths;
  lengths.literals.fill(8);
  std::fill(&lengths.literals[144], &lengths.literals[256], 9);
  std::fill(&lengths.literals[256], &lengths.literals[280], 7);
  lengths.distances.fill(5);
  return lengths;
}

Parse read_code_lengths(const uint8_t* input, size_t& position, size_t end, CodeLengths& lengths) {
  size_t at = position;
  const uint64_t counts = peek_bits(input, at);
  const size_t literals = 257 + (counts & 31);
  const size_t distances = 1 + (counts >> 5 & 31);
  const size_t length_codes = 4 + (counts >> 10 & 15);
  at += 14;
  if (at + 3 * length_codes > end) return Parse::starved;
  // zlib also refuses 31 or 32 distance codes, but RFC 1951 allows them while the last two go unused.
  if (literals > 286) return Parse::corrupt;

  std::array<uint8_t, kLengthOrder.size()> length_lengths{};
  const uint64_t packed = peek_bits(input, at);
  for (size_t i = 0; i < length_codes; ++i) length_lengths[kLengthOrder[i]] = packed >> 3 * i & 7;
  at += 3 * length_codes;
  CanonicalCode code;
  std::array<uint32_t, 128> table;
  if (!code.build(length_lengths, kLengthWords.data(), table) || !code.complete()) return Parse::corrupt;

  std::array<uint8_t, kLiteralSymbols + kDistanceSymbols + 138> all{};
  size_t count = 0;
  while (count < literals + distances) {
    const uint64_t bits = peek_bits(input, at);
    const uint32_t word = table[bits % table.size()];
    at += symbol::bits(word);
    if (at > end) return Parse::starved;
    const uint32_t kind = symbol::base(word);
    if (kind < 16) {
      all[count++] = kind;
      continue;
    }
    const size_t extra = (bits & ((1U << symbol::bits(word)) - 1)) >> symbol::code_bits(word);
    if (kind == 16) {
      if (count == 0) return Parse::corrupt;
      store_le<uint64_t>(&all[count], all[count - 1] * 0x0101010101010101ULL >> 8 * (5 - extra));
    }
    count += (kind == 18 ? 11 : 3) + extra;
  }
  if (count > literals + distances || all[256] == 0) return Parse::corrupt;

  lengths = {};
  std::copy_n(all.begin(), literals, lengths.literals.begin());
  std::copy_n(all.begin() + literals, distances, lengths.distances.begin());
  position = at;
  return Parse::done;
}

bool CanonicalCode::build(std::span<const uint8_t> lengths, const uint32_t* symbols,
                          std::span<uint32_t> table) {
  // Unused symbols come in long runs, which would make one counter a chain of stores and loads.
  std::array<uint16_t, kLiteralSymbols + 1> used;
  size_t used_count = 0;
  for (size_t i = 0; i < lengths.size(); ++i) {
    used[used_count] = i;
    used_count += lengths[i] != 0;
  }
  std::array<uint32_t, kLongestCode + 1> counts{};
  for (size_t i = 0; i < used_count; ++i) ++counts[lengths[used[i]]];

  limit_[0] = end_[0] = 0;
  for (unsigned length = 1; length <= kLongestCode; ++length) {
    limit_[length] = 2 * limit_[length - 1] + counts[length];
    end_[length] = end_[length - 1] + counts[length - 1];
  }
  // Only an empty code, or one lone one-bit code, may be incomplete.
  if (!complete() && (used_count > 1 || used_count != counts[1])) return false;
  for (size_t i = 0; i < used_count; ++i) {
    const unsigned length = lengths[used[i]];
    sorted_[end_[length]++] = with_code_length(symbols[used[i]], length);
  }

  // The table for n + 1 bits is two copies of that for n bits, plus the codes of that length.
  table[0] = symbol::kLongCode;
  for (size_t length = 1, size = 1; size < table.size(); ++length, size *= 2) {
    std::copy_n(table.begin(), size, table.begin() + size);
    uint32_t code = limit_[length] - counts[length];
    for (size_t i = end_[length - 1]; i < end_[length]; ++i)
      table[reverse16(code++) >> (16 - length)] = sorted_[i];
  }
  return true;
}

uint32_t CanonicalCode::decode_long(uint64_t bits, unsigned shorter, uint32_t invalid) const {
  const uint32_t reversed = reverse16(bits);
  unsigned length = shorter + 1;
  for (unsigned n = shorter + 1; n <= kLongestCode; ++n) length += reversed >> (16 - n) >= limit_[n];
  if (length > kLongestCode) return with_code_length(invalid, 1);
  return sorted_[end_[length] - (limit_[length] - (reversed >> (16 - length)))];
}

bool BlockCodes::load(const CodeLengths& wanted) {
  if (valid && lengths == wanted) return true;
  lengths = wanted;
  valid = literal_code.build(lengths.literals, kLiteralWords.data(), first) &&
          distance_code.build(lengths.distances, kDistanceWords.data(), {second.data(), symbol::kLiteral});
  for (size_t i = 0; i < symbol::kLiteral; ++i) {
    const uint32_t word = first[i];
    const bool fits = static_cast<int>(symbol::bits(word)) <= static_cast<int>(symbol::kSecondBits);
    second[symbol::kLiteral + i] = word & -(word >> symbol::kSecondBits & static_cast<uint32_t>(fits));
  }
  return valid;
}

uint64_t BlockCodes::decode_long_step(uint64_t bits) const {
  uint32_t one = first[bits % first.size()];
  if (one == symbol::kLongCode) {
    one = literal_code.decode_long(bits, symbol::kFirstBits, make_symbol(symbol::kInvalid, 0));
  }
  bits >>= symbol::bits(one);
  uint32_t two = second_after(one, bits);
  if (two == symbol::kLongCode) two = distance_code.decode_long(bits, symbol::kSecondBits, 0);
  return uint64_t{two} << 32 | one;
}

}  // namespace weir::match
