#include "tls/hello.h"

#include <fmt/format.h>

#include <algorithm>

#include "weir/base/text.h"

namespace weir::app::tls {
namespace {

enum Extension : uint16_t {
  kServerName = 0,
  kSupportedGroups = 10,
  kPointFormats = 11,
  kSignatureAlgorithms = 13,
  kAlpn = 16,
  kSessionTicket = 35,
  kSupportedVersions = 43
};

/// The values that clients make up to keep servers tolerant (RFC 8701).
constexpr bool is_grease(uint16_t value) {
  return (value & 0x0f0f) == 0x0a0a && value >> 8 == (value & 0xff);
}

std::vector<uint16_t> values_of(Bytes list, size_t width) {
  std::vector<uint16_t> values;
  values.reserve(list.size() / width);
  for (Cursor cursor(list); cursor.remaining() >= width;) {
    if (const auto value = static_cast<uint16_t>(cursor.be(width)); !is_grease(value))
      values.push_back(value);
  }
  return values;
}

void append_decimals(std::string& out, const std::vector<uint16_t>& values) {
  out += ',';
  for (const uint16_t value : values) {
    const fmt::format_int digits(value);
    out.append(digits.data(), digits.size()) += '-';
  }
  if (!values.empty()) out.pop_back();
}

std::string hex_list(const std::vector<uint16_t>& values) {
  std::string text;
  for (const uint16_t value : values) {
    for (const int shift : {12, 8, 4, 0}) text += "0123456789abcdef"[value >> shift & 0xf];
    text += ',';
  }
  if (!values.empty()) text.pop_back();
  return text;
}

std::string_view ja4_version(uint16_t version) {
  constexpr std::string_view kFromSsl3[] = {"s3", "10", "11", "12", "13"};
  if (version >= kSsl3 && version <= kTls13) return kFromSsl3[version - kSsl3];
  return version == kSsl2 ? "s2" : "00";
}

}  // namespace

std::string version_name(uint16_t version) {
  constexpr std::string_view kFromSsl3[] = {"SSLv3", "TLSv1", "TLS 1.1", "TLS 1.2", "TLS 1.3"};
  if (version >= kSsl3 && version <= kTls13) return std::string(kFromSsl3[version - kSsl3]);
  if (version == 0) return "UNDETERMINED";
  if (version == kSsl2) return "SSLv2";
  if (!is_tls13_draft(version)) return fmt::format("0x{:04x}", version);
  if ((version & 0xff) < 16) return "TLS 1.3 draft-<16";
  return fmt::format("TLS 1.3 draft-{}{}", version & 0xff, version >> 8 == 0xfb ? "-fb" : "");
}

std::string_view Hello::parse(Bytes body, bool from_client) {
  body_.assign(body.begin(), body.end());
  from_client_ = from_client;
  Cursor cursor(body_);
  version = legacy_version_ = cursor.be16();
  random = cursor.take(32);
  // A server that speaks an early draft of 1.3 sends neither a session nor a compression method.
  const bool is_draft = !from_client && is_tls13_draft(version);
  if (!is_draft) session_id = cursor.take(cursor.u8());
  ciphers_ = cursor.take(from_client ? cursor.be16() : 2);
  if (!is_draft) cursor.skip(from_client ? cursor.u8() : 1);
  if (!cursor.empty()) {
    const size_t declared = cursor.be16();
    extensions_ = cursor.rest().first(std::min(declared, cursor.remaining()));
    cursor.skip(declared);
  }

  std::string_view anomaly;
  Cursor extensions(extensions_);
  while (!extensions.empty()) {
    const uint16_t type = extensions.be16();
    const Cursor data = extensions.sub(extensions.be16());
    if (data.empty() && type != kSessionTicket) continue;
    if (const std::string_view found = read_extension(type, data); !found.empty()) anomaly = found;
  }
  sound_ = cursor.ok() && extensions.ok();
  return sound_ ? anomaly : "handshake_invalid_length";
}

std::string_view Hello::read_extension(uint16_t type, Cursor data) {
  switch (type) {
    case kServerName: {
      data.skip(2);
      if (data.u8() != 0) return "invalid_sni_type";
      const Bytes name = data.take(data.be16());
      if (!server_name.empty()) return "multiple_sni_extensions";
      server_name = name;
      if (name.empty() || name.size() > 255) return "invalid_sni_length";
      break;
    }
    case kSupportedGroups: groups_ = data.take(data.be16()); break;
    case kPointFormats: point_formats_ = data.take(data.u8()); break;
    case kSignatureAlgorithms: signature_algorithms_ = data.take(data.be16()); break;
    case kAlpn: alpn_ = data.take(data.be16()); break;
    case kSessionTicket: offers_ticket = from_client_; break;
    case kSupportedVersions: {
      const std::vector<uint16_t> offered = values_of(data.take(from_client_ ? data.u8() : 2), 2);
      if (!offered.empty()) version = offered.front();
      break;
    }
    default: break;
  }
  return data.ok() ? "" : "handshake_invalid_length";
}

std::vector<uint16_t> Hello::extension_types() const {
  std::vector<uint16_t> types;
  types.reserve(32);
  for (Cursor cursor(extensions_); !cursor.empty(); cursor.skip(cursor.be16())) {
    if (const uint16_t type = cursor.be16(); !is_grease(type)) types.push_back(type);
  }
  return types;
}

void Hello::each_alpn(FunctionRef<void(Bytes)> take) const {
  for (Cursor cursor(alpn_); !cursor.empty();) {
    if (const Bytes name = cursor.take(cursor.u8()); cursor.ok()) take(name);
  }
}

std::string Hello::ja3() const {
  std::string text = std::to_string(legacy_version_);
  append_decimals(text, values_of(ciphers_, 2));
  append_decimals(text, extension_types());
  if (from_client_) {
    append_decimals(text, values_of(groups_, 2));
    append_decimals(text, values_of(point_formats_, 1));
  }
  return text;
}

std::string Hello::ja4(Digests& digests) const {
  std::vector<uint16_t> ciphers = values_of(ciphers_, 2);
  std::vector<uint16_t> types = extension_types();
  const size_t type_count = types.size();
  const bool names_server = std::erase(types, kServerName) != 0;
  std::erase(types, kAlpn);
  std::sort(ciphers.begin(), ciphers.end());
  std::sort(types.begin(), types.end());

  Cursor protocols(alpn_);
  std::string alpn(as_text(protocols.take(protocols.u8())));
  const auto is_plain = [](char c) { return is_alpha(c) || is_digit(c); };
  if (alpn.empty()) alpn = "0";
  if (!is_plain(alpn.front()) || !is_plain(alpn.back())) alpn = to_hex(as_bytes(alpn));

  std::string features = hex_list(types);
  if (!signature_algorithms_.empty())
    features.append("_").append(hex_list(values_of(signature_algorithms_, 2)));
  const auto short_hash = [&](const std::string& text) {
    return text.empty() ? std::string(12, '0') : digests.hex(Algorithm::sha256, as_bytes(text)).substr(0, 12);
  };
  return fmt::format("t{}{}{:02}{:02}{}{}_{}_{}", ja4_version(version), names_server ? 'd' : 'i',
                     std::min<size_t>(ciphers.size(), 99), std::min<size_t>(type_count, 99), alpn.front(),
                     alpn.back(), short_hash(hex_list(ciphers)), short_hash(features));
}

}  // namespace weir::app::tls
