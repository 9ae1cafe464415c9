#pragma once

#include <functional>
#include <string>
#include <vector>

#include "weir/archive/settings.h"
#include "weir/capture/live.h"
#include "weir/engine/engine.h"
#include "weir/fleet/settings.h"
#include "weir/netflow/settings.h"
#include "weir/output/settings.h"
#include "weir/web/server.h"

namespace weir::daemon {

enum class LogLevel : uint8_t { debug, info, warning, error };

inline constexpr std::string_view kDefaultControlSocket = "/run/weir/control.sock";

/// Every setting of the program.
struct Config {
  std::vector<std::string> interfaces;  ///< "eth0", or "eth0:eth1" for a bridge
  std::string queues;                   ///< "0" or "0:3"
  uint32_t workers = 0;                 ///< 0 chooses
  uint32_t max_skipped_percent = 5;
  bool stats_enabled = true;
  Duration stats_interval = std::chrono::seconds(8);
  Duration health_interval = std::chrono::seconds(10);
  LogLevel log_level = LogLevel::info;
  bool control_enabled = true;
  std::string control_socket{kDefaultControlSocket};
  std::string control_group = "weir";
  bool metrics_enabled = false;
  std::string metrics_listen = "127.0.0.1:9917";
  std::string user;
  std::string group;

  engine::Settings engine;
  capture::Settings capture;
  output::Settings output;
  archive::Settings archive;
  netflow::Settings netflow;
  fleet::Settings fleet;
  web::Settings web;

  void declare(SettingTable& table);
};

/// Where a Config comes from. Each member overrides those before it.
struct ConfigSource {
  bool use_installed_file = true;       ///< /etc/weir/weir.yaml, if it exists and `file` is empty
  std::string file;                     ///< weir's own YAML, or a suricata.yaml
  std::vector<std::string> overrides;   ///< "key=value"
  std::vector<std::string> only_rules;  ///< in place of rule-files
  std::vector<std::string> more_rules;
};

using Notice = std::function<void(const std::string& message)>;

/// If no rules are named, the result names the starter rules and those that `weir rules update` installed.
/// `notice` hears of Suricata's settings that were ignored. Throws Error, naming the line and the nearest
/// right spelling, or UsageError for a bad override.
Config load_config(const ConfigSource& source, const Notice& notice = {});

/// "key = value" lines, without secrets.
std::string describe_config(Config config);
/// config/weir.yaml: every setting with its meaning and its default.
std::string config_template();
/// The same as Markdown tables.
std::string config_reference();

}  // namespace weir::daemon
