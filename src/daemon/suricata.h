#pragma once

#include "yaml_file.h"

namespace weir::daemon {

bool is_suricata_config(const YamlFile& file);
/// Whether Suricata has this setting, for one that weir has not.
bool is_suricata_setting(std::string_view key);

/// Applies what has a meaning here, and returns the names of the rest, each section once. Throws Error.
std::vector<std::string> import_suricata(const YamlFile& file, const SettingTable& table);

}  // namespace weir::daemon
