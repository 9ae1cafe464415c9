#pragma once

#include <cstdint>
#include <string>

namespace weir::app::mime {

/// Undoes a Content-Transfer-Encoding (RFC 2045, section 6) on text that may be cut anywhere.
class TransferDecoder {
 public:
  /// Any encoding but base64 and quoted-printable leaves text as it is.
  explicit TransferDecoder(std::string_view encoding = {});

  bool is_identity() const { return kind_ == Kind::identity; }
  void decode(std::string_view text, std::string& out);

 private:
  enum class Kind : uint8_t { identity, base64, quoted_printable };

  void decode_base64(std::string_view text, std::string& out);
  void decode_quoted(std::string_view text, std::string& out);

  Kind kind_ = Kind::identity;
  uint8_t count_ = 0;  ///< bits in `pending_` for base64; otherwise bytes of an escape seen
  uint32_t pending_ = 0;
};

}  // namespace weir::app::mime
