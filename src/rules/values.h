#pragma once

#include <initializer_list>
#include <limits>
#include <optional>
#include <utility>

#include "dialect.h"
#include "rejection.h"
#include "weir/base/text.h"
#include "weir/rules/base64.h"
#include "weir/rules/comparison.h"

// Readers of the values that keywords share. Each throws Rejection.
namespace weir::rules {

inline constexpr uint64_t kMax8 = 0xff;
inline constexpr uint64_t kMax16 = 0xffff;
inline constexpr uint64_t kMax32 = 0xffff'ffff;
inline constexpr uint64_t kMax64 = std::numeric_limits<uint64_t>::max();

/// Decimal, or hexadecimal after "0x".
uint64_t read_unsigned(std::string_view text, uint64_t most = kMax32);
/// As C spells it, so a leading zero means octal. Offsets and the byte_* keywords read numbers this way.
uint64_t read_c_unsigned(std::string_view text, uint64_t most = kMax64);
int32_t read_c_signed(std::string_view text, int32_t least, int32_t most);

constexpr Comparison equal_to(uint64_t n) { return {n, n}; }
constexpr Comparison masked(uint64_t mask, uint64_t value) {
  return {value, mask, Comparison::Kind::mask_equal};
}
Comparison negation(Comparison comparison);

/// "5", "!5", "<=5", "1<>9" and "1-9" (both without their ends), "1<=>9", "!1-9", "&0xc0=0x80", "2kb".
Comparison read_comparison(std::string_view text, uint64_t most);
/// The same for dsize and urilen, whose "1<>9" includes its ends in Snort 2.
Comparison read_size_comparison(std::string_view text, uint64_t most, Dialect dialect);

/// Removes a leading "!" and says whether there was one.
bool take_negation(std::string_view& text);
/// The first word of `text` and the rest, both trimmed.
std::pair<std::string_view, std::string_view> first_word(std::string_view text);
/// What lies either side of the first `separator`, trimmed.
std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator);
/// Takes what comes before the first comma outside brackets.
std::string_view take_list_item(std::string_view& list);

/// The position of the quote that closes the string which starts `text`, or npos.
size_t closing_quote(std::string_view text);
/// Without its double quotes, if it has them.
std::string_view unquote(std::string_view text);
/// The bytes of a pattern written without its quotes: text, escapes and |hex|.
std::string read_pattern(std::string_view text, Dialect dialect);
/// Pairs of hexadecimal digits, perhaps with spaces.
std::optional<std::string> decode_hex(std::string_view text);

/// The position in `names` of the one that `word` spells in either case.
size_t choose_index(std::string_view word, std::span<const std::string_view> names);

template <typename T>
struct Choice {
  std::string_view name;
  T value;
};

template <typename T>
T choose(std::string_view word, std::initializer_list<Choice<T>> choices) {
  for (const Choice<T>& choice : choices) {
    if (equals_nocase(word, choice.name)) return choice.value;
  }
  std::vector<std::string_view> names;
  for (const Choice<T>& choice : choices) names.push_back(choice.name);
  return std::data(choices)[choose_index(word, names)].value;
}

/// For the last branch of a chain that has tried each of `names`.
[[noreturn]] void reject_word(std::string_view word, std::initializer_list<std::string_view> names);

}  // namespace weir::rules
