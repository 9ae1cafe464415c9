#pragma once

#include "dissector.h"

namespace weir::app::tls {

Dissector dissector();

}  // namespace weir::app::tls
