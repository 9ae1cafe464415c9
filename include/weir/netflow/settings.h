#pragma once

#include <string>
#include <vector>

#include "weir/base/address.h"
#include "weir/base/settings.h"

namespace weir::netflow {

struct CollectSettings {
  std::vector<Endpoint> listen;     ///< the collector is off if this is empty
  std::vector<AddressRange> allow;  ///< everyone, if empty
  std::string state_file;           ///< if empty, the caller fills in kStateFileName below the archive
  bool apply_sampling = true;
  bool reverse_flows = true;
  uint64_t template_memory = 16 * kMiB;
  uint64_t waiting_memory = 16 * kMiB;
  Duration waiting_time = std::chrono::minutes(30);
  uint64_t receive_buffer = 16 * kMiB;
  Duration template_lifetime = std::chrono::hours(24);  ///< zero is for ever

  /// netflow.collect.*
  void declare(SettingTable& table);
};

inline constexpr std::string_view kStateFileName = "netflow.state";

struct ExportSettings {
  enum class Format : uint8_t { ipfix, v9 };

  std::vector<Endpoint> to;  ///< the exporter is off if this is empty
  Format format = Format::ipfix;
  uint32_t domain = 0;
  uint16_t datagram_size = 1400;
  Duration template_interval = std::chrono::seconds(30);
  uint32_t file_rate = 2000;
  uint32_t template_datagrams = 256;

  /// netflow.export.*
  void declare(SettingTable& table);
};

struct Settings {
  CollectSettings collect;
  ExportSettings exporting;

  void declare(SettingTable& table) {
    collect.declare(table);
    exporting.declare(table);
  }
};

}  // namespace weir::netflow
