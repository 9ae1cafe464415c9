#include "weir/base/json.h"

#include <array>
#include <cmath>

#include "weir/base/text.h"

namespace weir {
namespace {

constexpr auto kIsPlain = [] {
  std::array<bool, 256> plain{};
  for (size_t c = 0x20; c < 0x7f; ++c) plain[c] = c != '"' && c != '\\';
  return plain;
}();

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
  out_.append(needs_comma_ ? std::string_view(",\"") : std::string_view("\"")).append(name).append("\":");
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::escaped_key(std::string_view name) {
  value(name);
  out_.push_back(':');
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::value(std::string_view text) {
  separate();
  out_.push_back('"');
  for (;;) {
    size_t plain = 0;
    while (plain < text.size() && kIsPlain[static_cast<uint8_t>(text[plain])]) ++plain;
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
