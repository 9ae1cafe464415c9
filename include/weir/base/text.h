#pragma once

#include <array>
#include <charconv>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "weir/base/bytes.h"

namespace weir {

constexpr char ascii_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
constexpr char ascii_upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c; }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_alpha(char c) { return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z'; }
constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
/// 0 to 15, or -1.
constexpr int hex_value(char c) {
  if (is_digit(c)) return c - '0';
  const char lower = ascii_lower(c);
  return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

constexpr bool equals_nocase(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (size_t i = 0; i < a.size(); ++i) {
    if (ascii_lower(a[i]) != ascii_lower(b[i])) return false;
  }
  return true;
}
constexpr bool starts_with_nocase(std::string_view text, std::string_view prefix) {
  return equals_nocase(text.substr(0, prefix.size()), prefix);
}
constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string to_lower(std::string_view text);
/// The trimmed pieces between separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);
/// Lower-case digits, with `separator` between bytes unless it is zero.
std::string to_hex(Bytes bytes, char separator = 0);
inline constexpr std::string_view kBase64Digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/// -1 for any other byte.
inline constexpr auto kBase64Values = [] {
  std::array<int8_t, 256> values{};
  values.fill(-1);
  for (size_t i = 0; i < kBase64Digits.size(); ++i) values[kBase64Digits[i]] = static_cast<int8_t>(i);
  return values;
}();
inline int base64_value(char c) { return kBase64Values[static_cast<uint8_t>(c)]; }
std::string to_base64(Bytes bytes);

/// The whole of `text` as a number that fits T.
template <typename T>
std::optional<T> parse_number(std::string_view text, int base = 10) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

/// true, yes, on or 1, and their opposites, in either case.
std::optional<bool> parse_flag(std::string_view text);
/// "4096", "64kb", "1.5 MiB", "2G": units are powers of 1,024.
std::optional<uint64_t> parse_size(std::string_view text);
/// "1.5 MiB", for people.
std::string format_size(uint64_t bytes);

/// The length of the well-formed UTF-8 sequence that starts `text`, or zero.
size_t utf8_sequence_length(std::string_view text);
/// Text that is safe on a terminal and on one log line: controls and ill-formed UTF-8 become \xNN.
std::string printable(std::string_view text);

/// The candidate that `word` is most likely a misspelling of; empty if none is near.
std::string_view nearest_spelling(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace weir
