#pragma once

#include "dissector.h"

namespace weir::app::pop3 {

Dissector dissector();

}  // namespace weir::app::pop3
