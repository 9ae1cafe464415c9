#pragma once

#include <string>
#include <vector>

#include "weir/base/settings.h"

namespace weir::daemon {

/// One value of a YAML file.
struct YamlEntry {
  enum class Kind : uint8_t { empty, scalar, list };

  /// Dotted. An item of a sequence that holds more than scalars has its index: "outputs.0.fast.enabled".
  std::string key;
  std::string place;  ///< "weir.yaml:12"
  Kind kind = Kind::empty;
  std::vector<std::string> values;
};

struct YamlFile {
  std::vector<YamlEntry> entries;  ///< in order, with those of included files
  bool has_version_directive = false;
};

/// Follows `include:` keys and `!include` tags. Throws Error, naming the line.
YamlFile read_yaml(const std::string& path);

/// Throws Error, naming the entry's line.
void apply_entry(const YamlEntry& entry, const SettingTable& table);

bool is_at_or_below(std::string_view key, std::string_view section);

}  // namespace weir::daemon
