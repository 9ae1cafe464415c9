#pragma once

#include <vector>

#include "digest.h"
#include "weir/base/cursor.h"
#include "weir/base/function_ref.h"

namespace weir::app::tls {

inline constexpr uint16_t kSsl2 = 0x0002;
inline constexpr uint16_t kSsl3 = 0x0300;
inline constexpr uint16_t kTls12 = 0x0303;
inline constexpr uint16_t kTls13 = 0x0304;

constexpr bool is_tls13_draft(uint16_t version) { return version >> 8 == 0x7f || version >> 8 == 0xfb; }
/// As EVE spells it: "TLS 1.2".
std::string version_name(uint16_t version);

/// A ClientHello or a ServerHello (RFC 8446, section 4.1).
class Hello {
 public:
  Hello() = default;
  Hello(const Hello&) = delete;
  Hello& operator=(const Hello&) = delete;

  /// Keeps a copy of `body`. Returns the name of what is wrong with it, if anything.
  std::string_view parse(Bytes body, bool from_client);
  bool empty() const { return body_.empty(); }
  /// False if it was too broken to have a fingerprint.
  bool is_sound() const { return sound_; }

  /// JA3 for a client and JA3S for a server, before hashing.
  std::string ja3() const;
  std::string ja4(Digests& digests) const;
  void each_alpn(FunctionRef<void(Bytes)> take) const;
  size_t memory() const { return body_.capacity(); }

  uint16_t version = 0;  ///< the best that a client offers, or the one that a server chose
  Bytes random;
  Bytes session_id;
  Bytes server_name;
  bool offers_ticket = false;

 private:
  std::string_view read_extension(uint16_t type, Cursor data);
  std::vector<uint16_t> extension_types() const;

  std::vector<uint8_t> body_;
  bool from_client_ = false;
  bool sound_ = false;
  uint16_t legacy_version_ = 0;
  Bytes ciphers_;
  Bytes extensions_;
  Bytes groups_;
  Bytes point_formats_;
  Bytes signature_algorithms_;
  Bytes alpn_;
};

}  // namespace weir::app::tls
