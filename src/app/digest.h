#pragma once

#include <array>
#include <memory>
#include <string>

#include "weir/base/bytes.h"

struct evp_md_st;
struct evp_md_ctx_st;

namespace weir::app {

enum class Algorithm : uint8_t { md5, sha1, sha256 };

/// A digest in progress. One that OpenSSL does not offer, as MD5 in FIPS mode, comes out empty.
class Digest {
 public:
  explicit operator bool() const { return state_ != nullptr; }
  void update(Bytes data);
  /// In lower-case hex, with `separator` between bytes unless it is zero.
  std::string finish(char separator = 0);

 private:
  friend class Digests;
  struct Free {
    void operator()(evp_md_ctx_st* state) const;
  };
  std::unique_ptr<evp_md_ctx_st, Free> state_;
};

/// Looks each algorithm up once: OpenSSL 3 takes longer to find one than to hash a short text with it.
class Digests {
 public:
  Digest start(Algorithm algorithm);
  std::string hex(Algorithm algorithm, Bytes data, char separator = 0);

 private:
  struct Free {
    void operator()(evp_md_st* method) const;
  };
  std::array<std::unique_ptr<evp_md_st, Free>, 3> methods_;
};

}  // namespace weir::app
