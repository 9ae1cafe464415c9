#pragma once

#include "weir/cli/command.h"
#include "weir/daemon/config.h"

namespace weir::cli {

/// -c and --set.
inline void add_config_options(Command& command, daemon::ConfigSource& source) {
  command.option("-c,--config", source.file, "weir.yaml or a suricata.yaml; /etc/weir/weir.yaml if it exists")
      .value_name("FILE");
  command.option("--set", source.overrides, "Override a setting; may be repeated").value_name("KEY=VALUE");
}

}  // namespace weir::cli
