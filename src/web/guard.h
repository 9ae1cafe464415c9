#pragma once

#include "exchange.h"
#include "weir/web/server.h"

namespace weir::web {

/// Decides who may ask.
class Guard {
 public:
  /// Throws Error if `listen` is beyond loopback and there is no token.
  Guard(const Settings& settings, const Address& listen);

  /// The refusal, if the request gets one.
  std::optional<Response> check(const Request& request) const;

 private:
  bool is_ours(std::string_view host) const;
  bool has_token(std::string_view authorization) const;

  std::vector<std::string> hosts_;
  std::string token_;
  bool is_local_;
};

}  // namespace weir::web
