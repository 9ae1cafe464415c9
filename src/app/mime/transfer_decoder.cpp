#include "mime/transfer_decoder.h"

#include "weir/base/text.h"

namespace weir::app::mime {

TransferDecoder::TransferDecoder(std::string_view encoding) {
  if (starts_with_nocase(encoding, "base64")) kind_ = Kind::base64;
  if (starts_with_nocase(encoding, "quoted-printable")) kind_ = Kind::quoted_printable;
}

void TransferDecoder::decode(std::string_view text, std::string& out) {
  switch (kind_) {
    case Kind::identity: out += text; break;
    case Kind::base64: decode_base64(text, out); break;
    case Kind::quoted_printable: decode_quoted(text, out); break;
  }
}

void TransferDecoder::decode_base64(std::string_view text, std::string& out) {
  size_t size = out.size();
  out.resize(size + text.size());
  for (const char c : text) {
    // Bytes outside the alphabet are ignored, and more data may follow padding.
    const int value = base64_value(c);
    if (value < 0) {
      if (c == '=') count_ = 0;
      continue;
    }
    pending_ = pending_ << 6 | static_cast<uint32_t>(value);
    count_ += 6;
    if (count_ < 8) continue;
    count_ -= 8;
    out[size++] = static_cast<char>(pending_ >> count_);
  }
  out.resize(size);
}

void TransferDecoder::decode_quoted(std::string_view text, std::string& out) {
  for (const char c : text) {
    if (count_ == 1) {
      if (is_space(c)) {  // a soft line break, perhaps padded
        if (c == '\n') count_ = 0;
        continue;
      }
      if (hex_value(c) >= 0) {
        pending_ = static_cast<uint8_t>(c);
        count_ = 2;
        continue;
      }
      out += '=';
    } else if (count_ == 2) {
      const auto first = static_cast<char>(pending_);
      if (hex_value(c) >= 0) {
        out += static_cast<char>(hex_value(first) * 16 + hex_value(c));
        count_ = 0;
        continue;
      }
      out.append(1, '=').append(1, first);
    }
    count_ = c == '=' ? 1 : 0;
    if (count_ == 0) out += c;
  }
}

}  // namespace weir::app::mime
