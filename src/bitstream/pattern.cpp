#include "weir/bitstream/pattern.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::bitstream {

void Pattern::push(std::optional<bool> bit) {
  if (size_ % 64 == 0) words_.emplace_back();
  const uint64_t mask = uint64_t{1} << (63 - size_++ % 64);
  if (!bit) return;
  words_.back().care |= mask;
  if (*bit) words_.back().value |= mask;
}

void Pattern::push(uint64_t value, unsigned count) {
  while (count > 0) push((value >> --count & 1) != 0);
}

std::optional<bool> Pattern::operator[](size_t at) const {
  const uint64_t mask = uint64_t{1} << (63 - at % 64);
  if ((words_[at / 64].care & mask) == 0) return std::nullopt;
  return (words_[at / 64].value & mask) != 0;
}

size_t Pattern::fixed_bits() const {
  size_t count = 0;
  for (const Word& word : words_) count += std::popcount(word.care);
  return count;
}

uint32_t Pattern::distance(BitSpan text, size_t at) const {
  uint32_t count = 0;
  for (const Word& word : words_) {
    count += std::popcount((text.word(at) ^ word.value) & word.care);
    at += 64;
  }
  return count;
}

bool Pattern::matches_at(BitSpan text, size_t at) const {
  if (at < offset || at + size_ > text.size() || (depth != 0 && at + size_ > size_t{offset} + depth))
    return false;
  uint32_t count = 0;
  for (const Word& word : words_) {
    const uint64_t wrong = (text.word(at) ^ word.value) & word.care;
    if (wrong != 0 && (errors == 0 || (count += std::popcount(wrong)) > errors)) return false;
    at += 64;
  }
  return true;
}

std::string Pattern::text() const {
  std::string out;
  bool in_hex = false;
  for (size_t at = 0; at < size_; at += 4) {
    const unsigned shift = 60 - at % 64;
    const uint64_t care = words_[at / 64].care >> shift & 15;
    const bool hex = at + 4 <= size_ && (care == 0 || care == 15);
    if (at != 0 && !(hex && in_hex)) out += ' ';
    if (hex) {
      if (!in_hex) out += "0x";
      out += care == 0 ? '?' : "0123456789ABCDEF"[words_[at / 64].value >> shift & 15];
    } else {
      for (size_t i = at; i < std::min(at + 4, size_); ++i) {
        const auto bit = (*this)[i];
        out += !bit ? '?' : *bit ? '1' : '0';
      }
    }
    in_hex = hex;
  }
  return out;
}

std::string Pattern::argument() const {
  std::string out = fmt::format("\"{}\"", text());
  if (offset != 0) out += fmt::format(", offset {}", offset);
  if (depth != 0) out += fmt::format(", depth {}", depth);
  if (errors != 0) out += fmt::format(", errors {}", errors);
  return out;
}

namespace {

void push_digit(Pattern& pattern, std::string_view rest, bool hex) {
  const char digit = rest[0];
  const int value = hex_value(digit);
  if (digit == '?') {
    for (int i = 0; i < (hex ? 4 : 1); ++i) pattern.push(std::nullopt);
  } else if (value >= 0 && (hex || value < 2)) {
    pattern.push(value, hex ? 4 : 1);
  } else if (value >= 0) {
    throw Error(fmt::format("'{}' is not a binary digit; write hex as 0x7E01 or |7E 01|", digit));
  } else {
    throw Error(fmt::format("'{}' is not a {} digit or '?'",
                            printable(rest.substr(0, std::max<size_t>(1, utf8_sequence_length(rest)))),
                            hex ? "hex" : "binary"));
  }
  if (pattern.size() > Pattern::kMaxBits) {
    throw Error(fmt::format("a bit pattern may have {} bits at most", Pattern::kMaxBits));
  }
}

void read_options(Pattern& pattern, std::string_view text) {
  static constexpr std::array<std::string_view, 3> kNames = {"offset", "depth", "errors"};
  const std::array<uint32_t*, 3> targets = {&pattern.offset, &pattern.depth, &pattern.errors};
  std::array<bool, 3> given{};
  for (const std::string_view option : split(text, ',')) {
    const std::string_view name = option.substr(0, option.find_first_of(" \t:="));
    const size_t index = std::find(kNames.begin(), kNames.end(), to_lower(name)) - kNames.begin();
    if (index == kNames.size()) {
      throw Error(
          fmt::format("unknown bits option '{}'; there are offset, depth and errors", printable(name)));
    }
    if (given[index]) throw Error(fmt::format("the bits option '{}' is given twice", name));
    given[index] = true;
    const auto number = parse_number<uint32_t>(trim(option.substr(std::min(name.size() + 1, option.size()))));
    if (!number)
      throw Error(fmt::format("'{}' needs a number of bits, as in '{} 8'", printable(option), name));
    *targets[index] = *number;
  }
  if (given[1] && pattern.depth < pattern.size()) {
    throw Error(fmt::format("depth {} is less than the pattern's {} bits", pattern.depth, pattern.size()));
  }
  if (pattern.errors > Pattern::kMaxErrors) {
    throw Error(fmt::format("errors may be {} at most", Pattern::kMaxErrors));
  }
  if (pattern.errors >= pattern.fixed_bits()) {
    throw Error(fmt::format("errors {} would match anything: the pattern has {} fixed bits", pattern.errors,
                            pattern.fixed_bits()));
  }
}

}  // namespace

Pattern parse_bits(std::string_view text) {
  Pattern pattern;
  bool in_pipes = false;
  bool in_hex_word = false;
  bool at_word_start = true;
  for (; !text.empty(); text.remove_prefix(1)) {
    if (text[0] == '|' || is_space(text[0])) {
      in_pipes ^= text[0] == '|';
      in_hex_word = false;
      at_word_start = true;
      continue;
    }
    if (at_word_start && starts_with_nocase(text, "0x")) {
      if (text.size() == 2 || is_space(text[2])) throw Error("0x needs hex digits right after it");
      in_hex_word = true;
      text.remove_prefix(1);
    } else if (text[0] != '_') {
      push_digit(pattern, text, in_pipes || in_hex_word);
    }
    at_word_start = false;
  }
  if (in_pipes) throw Error("a '|' opens hex digits, and none closes them");
  if (pattern.fixed_bits() == 0) throw Error("a bit pattern needs at least one 0 or 1");
  return pattern;
}

Pattern parse_pattern(std::string_view argument) {
  argument = trim(argument);
  if (argument.starts_with("“") || argument.starts_with("”")) {
    throw Error("the bit pattern is in curly quotes; use straight ones (\")");
  }
  if (!argument.starts_with('"')) throw Error("a bit pattern goes in quotes, as in \"0111 1110\"");
  const size_t close = argument.find('"', 1);
  if (close == std::string_view::npos) throw Error("the bit pattern has no closing quote");
  Pattern pattern = parse_bits(argument.substr(1, close - 1));
  const std::string_view options = trim(argument.substr(close + 1));
  if (options.empty()) return pattern;
  if (options[0] != ',') throw Error(fmt::format("a comma must come before '{}'", printable(options)));
  read_options(pattern, options.substr(1));
  return pattern;
}

}  // namespace weir::bitstream
