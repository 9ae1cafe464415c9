#pragma once

#include "dissector.h"

namespace weir::app::smtp {

Dissector dissector();

}  // namespace weir::app::smtp
