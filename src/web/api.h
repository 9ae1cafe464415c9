#pragma once

#include <atomic>
#include <semaphore>

#include "countries.h"
#include "exchange.h"
#include "weir/web/server.h"

namespace weir::web {

inline constexpr std::string_view kApiRoot = "/api/v1/";

/// Answers the requests below kApiRoot, as docs/console.md describes them. Thread-safe; it never throws.
class Api {
 public:
  /// Throws Error if the database of countries cannot be read.
  Api(const Settings& settings, std::string archive_directory, StatusSource status);

  Response answer(const Request& request);
  /// Ends every query, now and from now on.
  void cancel() { cancelled_ = true; }

 private:
  Response route(const Request& request);

  Settings settings_;
  std::string archive_directory_;
  StatusSource status_;
  std::optional<Countries> countries_;
  std::atomic<bool> cancelled_ = false;
  /// Queries that run at once. This bounds their memory.
  std::counting_semaphore<2> turns_{2};
};

}  // namespace weir::web
