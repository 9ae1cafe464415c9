#pragma once

#include <map>
#include <string>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/settings.h"

namespace weir::fleet {

struct KafkaSettings {
  enum class Sasl : uint8_t { none, plain, scram_sha_256, scram_sha_512 };

  std::vector<std::string> brokers;  ///< Kafka is off if this is empty
  std::string topic = "weir";
  bool tls = false;
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  Sasl sasl = Sasl::none;
  std::string username;
  std::string password_file;
  std::map<std::string, std::string, std::less<>> properties;
};

struct ClickHouseSettings {
  std::string
      url;  ///< http[s]://[USER[:PASSWORD]@]HOST[:PORT][/DATABASE]; ClickHouse is off if this is empty
  std::string password_file;
  std::string ca_file;
  bool events = true;
};

/// Where a daemon keeps its spool unless told otherwise.
inline constexpr std::string_view kDefaultSpoolDirectory = "/var/lib/weir/spool";

struct SpoolSettings {
  std::string directory;  ///< if empty, the caller fills in kDefaultSpoolDirectory or LOGDIR/spool
  uint64_t size = kGiB;
  Duration flush_interval = std::chrono::seconds(1);
  Duration drain_time = std::chrono::seconds(5);
};

struct Settings {
  KafkaSettings kafka;
  ClickHouseSettings clickhouse;
  SpoolSettings spool;

  bool enabled() const { return !kafka.brokers.empty() || !clickhouse.url.empty(); }
  /// fleet.*
  void declare(SettingTable& table);
};

}  // namespace weir::fleet
