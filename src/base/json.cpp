#include "weir/base/json.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "weir/base/text.h"

namespace weir {
namespace {

constexpr auto kIsPlain = [] {
  std::array<bool, 256> plain{};
  for (size_t c = 0x20; c < 0x7f; ++c) plain[c] = c != '"' && c != '\\';
  return plain;
}();

/// How many bytes at the start of `text` stand for themselves in a string.
size_t plain_prefix(std::string_view text) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  const Bytes bytes = as_bytes(text);
  size_t plain = 0;
  for (; plain + 8 <= bytes.size(); plain += 8) {
    // Each term sets a byte's top bit for one reason to escape it. A carry or borrow starts only at such a
    // byte, so the lowest bit set is exact.
    const auto word = load_le<uint64_t>(&bytes[plain]);
    const uint64_t special = (word | (word + kOnes) | (word - kOnes * ' ') | ((word ^ kOnes * '"') - kOnes) |
                              ((word ^ kOnes * '\\') - kOnes)) &
                             kOnes * 0x80;
    if (special != 0) return plain + std::countr_zero(special) / 8;
  }
  while (plain < bytes.size() && kIsPlain[bytes[plain]]) ++plain;
  return plain;
}

/// An append costs about the same for one byte as for a hundred, so short text is put together first.
[[gnu::always_inline]] inline void append_quoted(std::string& out, bool comma, std::string_view text,
                                                 std::string_view ending) {
  std::array<char, 128> whole;
  if (text.size() + ending.size() + 2 > whole.size()) {
    out.append(comma ? ",\"" : "\"").append(text).append(ending);
    return;
  }
  whole[0] = ',';
  whole[1] = '"';
  const char* end = std::copy(ending.begin(), ending.end(), std::copy(text.begin(), text.end(), &whole[2]));
  const char* start = &whole[comma ? 0 : 1];
  out.append(start, end - start);
}

void append_escape(std::string& out, uint8_t byte) {
  switch (byte) {
    case '"': out += "\\\""; break;
    case '\\': out += "\\\\"; break;
    case '\n': out += "\\n"; break;
    case '\r': out += "\\r"; break;
    case '\t': out += "\\t"; break;
    default: out.append("\\u00").append(to_hex({&byte, 1}));
  }
}

}  // namespace

JsonWriter& JsonWriter::key(std::string_view name) {
  append_quoted(out_, std::exchange(needs_comma_, false), name, "\":");
  return *this;
}

JsonWriter& JsonWriter::escaped_key(std::string_view name) {
  value(name);
  out_.push_back(':');
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::value(std::string_view text) {
  if (plain_prefix(text) == text.size()) {
    append_quoted(out_, std::exchange(needs_comma_, true), text, "\"");
    return *this;
  }
  separate();
  out_.push_back('"');
  for (;;) {
    const size_t plain = plain_prefix(text);
    out_.append(text.substr(0, plain));
    text.remove_prefix(plain);
    if (text.empty()) break;
    const size_t length = std::max<size_t>(1, utf8_sequence_length(text));
    const auto last = static_cast<uint8_t>(text[length - 1]);
    // C1 controls are escaped too: people tail these files in terminals.
    if (length == 1 || (text[0] == '\xc2' && last < 0xa0)) {
      append_escape(out_, last);
    } else {
      out_.append(text.substr(0, length));
    }
    text.remove_prefix(length);
  }
  out_.push_back('"');
  return *this;
}

JsonWriter& JsonWriter::value(double number) {
  if (!std::isfinite(number)) return raw("null");
  char digits[32];
  return raw({digits, std::to_chars(digits, digits + sizeof digits, number).ptr});
}

JsonWriter& JsonWriter::value(const Address& address) {
  raw("\"");
  address.append_to(out_);
  out_.push_back('"');
  return *this;
}

JsonWriter& JsonWriter::value(Timestamp time) {
  raw("\"");
  append_timestamp(out_, time);
  out_.push_back('"');
  return *this;
}

}  // namespace weir
