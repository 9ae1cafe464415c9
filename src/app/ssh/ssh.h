#pragma once

#include "dissector.h"

namespace weir::app::ssh {

Dissector dissector();

}  // namespace weir::app::ssh
