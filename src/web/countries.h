#pragma once

#include <maxminddb.h>

#include <string>

#include "weir/base/address.h"

namespace weir::web {

/// A MaxMind-format database. Thread-safe.
class Countries {
 public:
  /// Throws Error.
  explicit Countries(const std::string& path);
  Countries(const Countries&) = delete;
  Countries& operator=(const Countries&) = delete;
  ~Countries() { MMDB_close(&database_); }

  /// The ISO 3166 code, or empty.
  std::string_view of(const Address& address) const;

 private:
  MMDB_s database_{};
};

}  // namespace weir::web
