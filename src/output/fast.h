#pragma once

#include <string>

#include "weir/event/event.h"

namespace weir::output {

/// Appends the alert as a line of fast.log.
void append_fast_line(std::string& out, const event::Alert& alert);

}  // namespace weir::output
