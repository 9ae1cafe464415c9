#include "digest.h"

#include <openssl/evp.h>

#include "weir/base/text.h"

namespace weir::app {

void Digest::Free::operator()(evp_md_ctx_st* state) const { EVP_MD_CTX_free(state); }
void Digests::Free::operator()(evp_md_st* method) const { EVP_MD_free(method); }

void Digest::update(Bytes data) {
  if (state_ && EVP_DigestUpdate(state_.get(), data.data(), data.size()) != 1) state_.reset();
}

std::string Digest::finish(char separator) {
  std::array<uint8_t, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  const bool done = state_ && EVP_DigestFinal_ex(state_.get(), digest.data(), &size) == 1;
  state_.reset();
  return done ? to_hex(Bytes(digest).first(size), separator) : std::string();
}

Digest Digests::start(Algorithm algorithm) {
  static constexpr std::array kNames{"MD5", "SHA1", "SHA256"};
  const auto index = static_cast<size_t>(algorithm);
  if (!methods_[index]) methods_[index].reset(EVP_MD_fetch(nullptr, kNames[index], nullptr));
  Digest digest;
  if (!methods_[index]) return digest;
  digest.state_.reset(EVP_MD_CTX_new());
  if (digest && EVP_DigestInit_ex2(digest.state_.get(), methods_[index].get(), nullptr) != 1) {
    digest.state_.reset();
  }
  return digest;
}

std::string Digests::hex(Algorithm algorithm, Bytes data, char separator) {
  Digest digest = start(algorithm);
  digest.update(data);
  return digest.finish(separator);
}

}  // namespace weir::app
