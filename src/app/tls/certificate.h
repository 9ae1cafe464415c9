#pragma once

#include <optional>
#include <string>
#include <vector>

#include "weir/base/bytes.h"

namespace weir::app::tls {

/// What rules and logs want of an X.509 certificate (RFC 5280), spelled as Suricata spells it. It is read
/// here because OpenSSL also decodes the public key, which takes many times longer than a whole flow does.
struct Certificate {
  static std::optional<Certificate> parse(Bytes der);
  size_t memory() const;

  std::string subject;  ///< "C=US, O=Example, CN=example.com"
  std::string issuer;
  std::string serial;  ///< "00:A1:B2"
  std::vector<std::string> alternative_names;
  int64_t not_before = 0;  ///< Unix seconds
  int64_t not_after = 0;
};

/// "2024-05-06T07:08:09".
std::string format_validity(int64_t seconds);

}  // namespace weir::app::tls
