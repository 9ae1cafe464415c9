#include "countries.h"

#include <netinet/in.h>

#include "weir/base/error.h"

namespace weir::web {

Countries::Countries(const std::string& path) {
  const int status = MMDB_open(path.c_str(), MMDB_MODE_MMAP, &database_);
  if (status != MMDB_SUCCESS) throw Error(path + ": " + MMDB_strerror(status));
}

std::string_view Countries::of(const Address& address) const {
  const sockaddr_in four{.sin_family = AF_INET, .sin_addr = {htonl(address.v4_value())}};
  sockaddr_in6 six{.sin6_family = AF_INET6};
  address.to_bytes(six.sin6_addr.s6_addr);
  int error = 0;
  MMDB_lookup_result_s found = MMDB_lookup_sockaddr(
      &database_,
      address.is_v4() ? reinterpret_cast<const sockaddr*>(&four) : reinterpret_cast<const sockaddr*>(&six),
      &error);
  if (error != MMDB_SUCCESS || !found.found_entry) return {};
  // MaxMind's and DB-IP's layout, then the flat ones of other publishers.
  constexpr const char* kPaths[][3] = {{"country", "iso_code"}, {"country_code"}, {"country"}};
  for (const auto& path : kPaths) {
    MMDB_entry_data_s code{};
    if (MMDB_aget_value(&found.entry, &code, path) == MMDB_SUCCESS && code.has_data &&
        code.type == MMDB_DATA_TYPE_UTF8_STRING && code.data_size == 2) {
      return {code.utf8_string, code.data_size};
    }
  }
  return {};
}

}  // namespace weir::web
