#pragma once

#include <string>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/settings.h"

namespace weir::output {

/// Where one log goes.
struct Destination {
  enum class Type : uint8_t { regular, standard_output, syslog, unix_stream, unix_dgram };

  bool enabled = true;
  Type type = Type::regular;
  std::string filename;  ///< of the file or socket; below Settings::directory unless absolute
};

/// What EVE records hold.
struct EveSettings {
  std::vector<std::string> types{"alert", "flow",     "http",    "dns",  "tls",       "ssh",  "smtp",
                                 "ftp",   "fileinfo", "anomaly", "drop", "bitstream", "stats"};
  bool community_id = true;
  uint16_t community_id_seed = 0;
  bool ethernet = false;
  // Parts of an alert.
  bool metadata = true;
  bool rule = false;
  bool references = false;
  bool evidence = false;
  bool payload = false;
  bool payload_printable = false;
  bool packet = false;
  uint64_t payload_size = 4 * kKiB;
};

struct SyslogSettings {
  std::string socket = "/dev/log";
  std::string identity = "weir";
  uint8_t facility = 21;  ///< local5
  uint8_t level = 6;      ///< info
};

/// Zero turns each off. Logs of a capture file are never rotated.
struct RotationSettings {
  uint64_t size = 256 * kMiB;
  Duration age = std::chrono::days(1);
  uint64_t disk_budget = 4 * kGiB;
};

struct Settings {
  std::string directory = ".";  ///< default-log-dir, which -l sets
  std::string sensor_name;      ///< EVE's "host"; left out if empty
  Destination eve_log{.filename = "eve.json"};
  Destination fast_log{.filename = "fast.log"};
  Destination pcap_log{.enabled = false, .filename = "alerts.pcapng"};
  EveSettings eve;
  SyslogSettings syslog;
  RotationSettings rotation;
  uint64_t queue_size = 32 * kMiB;

  /// default-log-dir, sensor-name and outputs.*
  void declare(SettingTable& table);
};

}  // namespace weir::output
