#include "guard.h"

#include <algorithm>

#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/text.h"

namespace weir::web {
namespace {

constexpr size_t kShortestToken = 16;

bool is_loopback_address(const Address& address) {
  return address.is_v4() ? address.v4_value() >> 24 == 127 : address == Address{0, 1};
}

}  // namespace

Guard::Guard(const Settings& settings, const Address& listen)
    : hosts_(settings.hosts), is_local_(is_loopback_address(listen)) {
  hosts_.emplace_back("localhost");
  if (!settings.token_file.empty()) {
    const std::string text = read_text_file(settings.token_file);
    token_ = split(text, '\n').front();
    // HTTP libraries and browsers each rewrite other characters in a header or a URL.
    const auto is_safe = [](char c) {
      return is_alpha(c) || is_digit(c) || std::string_view("-._~+/=").find(c) != std::string_view::npos;
    };
    if (token_.size() < kShortestToken || !std::all_of(token_.begin(), token_.end(), is_safe)) {
      throw Error(settings.token_file +
                  ": a token is 16 or more of letters, digits and -._~+/=; try `openssl rand -hex 16`");
    }
  } else if (!is_local_) {
    throw Error("the console listens beyond loopback only with a token: give --token-file or web.token-file");
  }
}

/// A page elsewhere can point a name of its own at this address (DNS rebinding), but cannot choose Host.
bool Guard::is_ours(std::string_view host) const {
  if (const size_t colon = host.rfind(':'); colon != std::string_view::npos && !host.ends_with(']')) {
    if (!parse_number<uint16_t>(host.substr(colon + 1))) return false;
    host = host.substr(0, colon);
  }
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (std::any_of(hosts_.begin(), hosts_.end(),
                  [host](const std::string& name) { return equals_nocase(name, host); })) {
    return true;
  }
  const auto address = Address::parse(host);
  return address && (!is_local_ || is_loopback_address(*address));
}

bool Guard::has_token(std::string_view authorization) const {
  constexpr std::string_view kScheme = "Bearer ";
  if (!starts_with_nocase(authorization, kScheme) || authorization.size() != kScheme.size() + token_.size())
    return false;
  // Every byte is compared, so the time taken does not tell how many were right.
  int difference = 0;
  for (size_t i = 0; i < token_.size(); ++i) difference |= token_[i] ^ authorization[kScheme.size() + i];
  return difference == 0;
}

std::optional<Response> Guard::check(const Request& request) const {
  if (!is_ours(request.host)) return failure(403, "this host name is not in web.hosts");
  if (request.method != "GET" && request.method != "HEAD") return failure(405, "the console is read-only");
  // The page itself holds no data, and is what asks for the token.
  if (!request.path.starts_with("/api/")) return std::nullopt;
  if (request.fetch_site == "cross-site" || request.fetch_site == "same-site") {
    return failure(403, "other sites may not use the API");
  }
  if (!token_.empty() && !has_token(request.authorization))
    return failure(401, "the token is missing or wrong");
  return std::nullopt;
}

}  // namespace weir::web
