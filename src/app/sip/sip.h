#pragma once

#include "dissector.h"

namespace weir::app::sip {

Dissector dissector();

}  // namespace weir::app::sip
