#pragma once

#include "weir/cli/command.h"

namespace weir::cli {

/// Calls `void add_NAME(Command& weir)` of each commands/NAME.cpp. The build writes it from that folder.
void add_commands(Command& weir);

}  // namespace weir::cli
