#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "weir/base/address.h"
#include "weir/base/settings.h"

namespace weir::web {

struct Settings {
  bool enabled = false;  ///< inside the daemon
  std::string listen = "127.0.0.1:9918";
  std::string token_file;
  std::vector<std::string> hosts;
  std::string geoip_database;
  Duration timeout = std::chrono::seconds(10);
  uint64_t max_groups = 2'000'000;

  /// web.*
  void declare(SettingTable& table);
};

/// The daemon's status as JSON, or nothing if none runs. May throw Error. Any thread calls it.
using StatusSource = std::function<std::optional<std::string>()>;

/// Serves the console and its API on threads of its own, which run at the lowest priority.
class Server {
 public:
  /// Throws Error if it cannot listen, or would listen beyond loopback without a token.
  Server(const Settings& settings, const std::string& archive_directory, StatusSource status);
  /// Cancels the queries that are running.
  ~Server();

  /// With the port that the system chose for port 0.
  std::string url() const;

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace weir::web
