#pragma once

#include <string>
#include <string_view>

namespace weir::rules {

enum class Digest : uint8_t { md5, sha1, sha256, sha512 };

/// The raw digest.
std::string digest_of(Digest digest, std::string_view bytes);

}  // namespace weir::rules
