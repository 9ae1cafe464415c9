#include "digest.h"

#include <openssl/evp.h>

namespace weir::rules {

std::string digest_of(Digest digest, std::string_view bytes) {
  constexpr const EVP_MD* (*kAlgorithms[])() = {EVP_md5, EVP_sha1, EVP_sha256, EVP_sha512};
  unsigned char out[EVP_MAX_MD_SIZE];
  unsigned size = 0;
  EVP_Digest(bytes.data(), bytes.size(), out, &size, kAlgorithms[static_cast<size_t>(digest)](), nullptr);
  return {reinterpret_cast<const char*>(out), size};
}

}  // namespace weir::rules
