#include "values.h"

#include <algorithm>

namespace weir::rules {
namespace {

std::optional<uint64_t> digits_value(std::string_view text, bool may_be_octal) {
  if (text.starts_with('+')) text.remove_prefix(1);
  if (starts_with_nocase(text, "0x")) return parse_number<uint64_t>(text.substr(2), 16);
  return parse_number<uint64_t>(text, may_be_octal && text.starts_with('0') ? 8 : 10);
}

uint64_t checked(std::optional<uint64_t> value, std::string_view text, uint64_t most) {
  if (value && *value <= most) return *value;
  reject_value(text, most == kMax64 ? "a number" : fmt::format("a number from 0 to {}", most));
}

uint64_t read_quantity(std::string_view text, uint64_t most) {
  text = trim(text);
  const std::optional<uint64_t> plain = digits_value(text, false);
  return checked(plain || text.empty() || ascii_lower(text.back()) != 'b' ? plain : parse_size(text), text,
                 most);
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

Comparison read_range(std::string_view text, size_t at, std::string_view sign, uint64_t most) {
  const uint64_t low = read_quantity(text.substr(0, at), most);
  const uint64_t high = read_quantity(text.substr(at + sign.size()), most);
  if (sign == "<=>" && low <= high) return {low, high};
  if (low < high && high - low > 1) return {low + 1, high - 1};
  reject(reason::kValue, text, fmt::format("no number lies between {} and {}", low, high),
         "a range leaves out both its ends");
}

/// Appends the run of hexadecimal that opens at `at`, and returns where it closes.
size_t append_hex_run(std::string_view text, size_t at, std::string& out) {
  const size_t opening = at;
  int high = -1;
  for (++at; at < text.size() && text[at] != '|'; ++at) {
    if (text[at] == ' ' || text[at] == ',' || text[at] == '\t') continue;
    const int digit = hex_value(text[at]);
    if (digit < 0) {
      reject(reason::kValue, text.substr(at), quote(text.substr(at, 1)) + " is not a hexadecimal digit",
             "to match a vertical bar, write |7c|");
    }
    if (high >= 0) out.push_back(static_cast<char>(high << 4 | digit));
    high = high < 0 ? digit : -1;
  }
  if (at == text.size()) {
    reject(reason::kValue, text.substr(opening), "this '|' is never closed",
           "to match a vertical bar, write |7c|");
  }
  if (high >= 0) reject(reason::kValue, text.substr(at), "an odd number of hexadecimal digits");
  return at;
}

}  // namespace

uint64_t read_unsigned(std::string_view text, uint64_t most) {
  return checked(digits_value(text, false), text, most);
}

uint64_t read_c_unsigned(std::string_view text, uint64_t most) {
  return checked(digits_value(text, true), text, most);
}

int32_t read_c_signed(std::string_view text, int32_t least, int32_t most) {
  const bool is_negative = text.starts_with('-');
  const std::optional<uint64_t> size = digits_value(text.substr(is_negative ? 1 : 0), true);
  if (size && *size <= kMax32) {
    const int64_t value = is_negative ? -static_cast<int64_t>(*size) : static_cast<int64_t>(*size);
    if (value >= least && value <= most) return static_cast<int32_t>(value);
  }
  reject_value(text, fmt::format("a number from {} to {}", least, most));
}

Comparison negation(Comparison comparison) {
  using Kind = Comparison::Kind;
  switch (comparison.kind) {
    case Kind::within: comparison.kind = Kind::outside; break;
    case Kind::outside: comparison.kind = Kind::within; break;
    case Kind::mask_equal: comparison.kind = Kind::mask_differs; break;
    case Kind::mask_differs: comparison.kind = Kind::mask_equal; break;
  }
  return comparison;
}

Comparison read_comparison(std::string_view text, uint64_t most) {
  const std::string_view whole = text = trim(unquote(text));
  if (take_prefix(text, "&")) {
    auto [mask, value] = cut(text, '=');
    const bool differs = mask.ends_with('!');
    mask.remove_suffix(differs ? 1 : 0);
    const Comparison test = masked(read_quantity(mask, most), read_quantity(value, most));
    if ((test.low & test.high) != test.low)
      reject(reason::kValue, value, "the value has bits outside the mask");
    return differs ? negation(test) : test;
  }
  const bool negated = take_negation(text);
  const auto finish = [negated](Comparison test) { return negated ? negation(test) : test; };
  for (const std::string_view sign : {"<=>", "<>", "-"}) {
    const size_t at = text.find(sign);
    if (at != std::string_view::npos && at > 0) return finish(read_range(text, at, sign, most));
  }
  if (take_prefix(text, "<=")) return finish({0, read_quantity(text, most)});
  if (take_prefix(text, ">=")) return finish({read_quantity(text, most), kMax64});
  if (take_prefix(text, "<")) {
    const uint64_t bound = read_quantity(text, most);
    if (bound == 0) reject(reason::kValue, whole, "nothing is less than 0");
    return finish({0, bound - 1});
  }
  if (take_prefix(text, ">")) {
    const uint64_t bound = read_quantity(text, most);
    if (bound == most) reject(reason::kValue, whole, fmt::format("it is never more than {}", most));
    return finish({bound + 1, kMax64});
  }
  take_prefix(text, "=");
  return finish(equal_to(read_quantity(text, most)));
}

Comparison read_size_comparison(std::string_view text, uint64_t most, Dialect dialect) {
  const size_t at = text.find("<>");
  if (dialect != Dialect::snort2 || at == std::string_view::npos) return read_comparison(text, most);
  return read_comparison(fmt::format("{}<=>{}", text.substr(0, at), text.substr(at + 2)), most);
}

bool take_negation(std::string_view& text) {
  if (!take_prefix(text, "!")) return false;
  text = trim(text);
  return true;
}

std::pair<std::string_view, std::string_view> first_word(std::string_view text) {
  text = trim(text);
  const size_t end = std::find_if(text.begin(), text.end(), is_space) - text.begin();
  return {text.substr(0, end), trim(text.substr(end))};
}

std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator) {
  const size_t at = std::min(text.find(separator), text.size());
  return {trim(text.substr(0, at)), trim(text.substr(std::min(at + 1, text.size())))};
}

std::string_view take_list_item(std::string_view& list) {
  size_t end = 0;
  for (int depth = 0; end < list.size() && (list[end] != ',' || depth > 0); ++end) {
    depth += list[end] == '[' ? 1 : list[end] == ']' ? -1 : 0;
  }
  const std::string_view item = trim(list.substr(0, end));
  list.remove_prefix(std::min(end + 1, list.size()));
  return item;
}

size_t closing_quote(std::string_view text) {
  for (size_t at = text.find('"', 1); at != std::string_view::npos; at = text.find('"', at + 1)) {
    size_t backslashes = 0;
    while (backslashes + 1 < at && text[at - 1 - backslashes] == '\\') ++backslashes;
    if (backslashes % 2 == 0) return at;
  }
  return std::string_view::npos;
}

std::string_view unquote(std::string_view text) {
  const bool is_quoted = text.size() >= 2 && text.front() == '"' && text.back() == '"';
  return is_quoted ? text.substr(1, text.size() - 2) : text;
}

std::string read_pattern(std::string_view text, Dialect dialect) {
  if (text.empty()) reject(reason::kValue, text, "the pattern is empty");
  if (text.find('|') == std::string_view::npos && text.find('\\') == std::string_view::npos) {
    return std::string(text);
  }
  std::string bytes;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '|') {
      at = append_hex_run(text, at, bytes);
    } else if (text[at] != '\\') {
      bytes.push_back(text[at]);
    } else if (++at < text.size()) {
      const std::string_view escapable = dialect == Dialect::suricata ? ":;\\\"" : ":;\\\"|";
      if (escapable.find(text[at]) == std::string_view::npos) {
        reject(reason::kValue, text.substr(at - 1), quote(text.substr(at - 1, 2)) + " is not an escape",
               "to match a backslash, write |5c|");
      }
      bytes.push_back(text[at]);
    }
  }
  if (bytes.empty()) reject(reason::kValue, text, "the pattern is empty");
  bytes.shrink_to_fit();
  return bytes;
}

std::optional<std::string> decode_hex(std::string_view text) {
  std::string bytes;
  for (text = trim(text); !text.empty(); text = trim(text.substr(2))) {
    if (text.size() < 2 || hex_value(text[0]) < 0 || hex_value(text[1]) < 0) return std::nullopt;
    bytes.push_back(static_cast<char>(hex_value(text[0]) << 4 | hex_value(text[1])));
  }
  return bytes;
}

std::string decode_base64(std::string_view text, Base64Mode mode) {
  if (mode == Base64Mode::strict) {
    if (text.size() % 4 != 0) return {};
    for (int padding = 0; padding < 2 && text.ends_with('='); ++padding) text.remove_suffix(1);
  }
  std::string bytes;
  uint32_t bits = 0;
  int count = 0;
  for (const char c : text) {
    const int digit = base64_value(c);
    if (digit < 0) {
      if (mode == Base64Mode::strict) return {};
      if (mode == Base64Mode::rfc4648 && c != '=') break;
      if (c == '=') count = 0;
      continue;
    }
    bits = bits << 6 | digit;
    count += 6;
    if (count >= 8) {
      count -= 8;
      bytes.push_back(static_cast<char>(bits >> count));
    }
  }
  return bytes;
}

size_t choose_index(std::string_view word, std::span<const std::string_view> names) {
  std::string all;
  for (size_t i = 0; i < names.size(); ++i) {
    if (equals_nocase(word, names[i])) return i;
    all.append(i == 0 ? "" : i + 1 == names.size() ? " or " : ", ").append(names[i]);
  }
  if (word.empty()) reject_value(word, all);
  reject(reason::kValue, word, fmt::format("expected {}, not {}", all, quote(word)),
         did_you_mean(nearest_spelling(word, names)));
}

void reject_word(std::string_view word, std::initializer_list<std::string_view> names) {
  const std::string_view right = std::data(names)[choose_index(word, {names.begin(), names.size()})];
  reject(reason::kValue, word, quote(word) + " does not fit here", word == right ? "" : did_you_mean(right));
}

}  // namespace weir::rules
