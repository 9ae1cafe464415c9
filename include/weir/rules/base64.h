#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace weir::rules {

enum class Base64Mode : uint8_t {
  strict,   ///< nothing, unless all of it is well-formed
  rfc4648,  ///< up to the first foreign character
  rfc2045   ///< foreign characters are passed over
};
std::string decode_base64(std::string_view text, Base64Mode mode);

}  // namespace weir::rules
