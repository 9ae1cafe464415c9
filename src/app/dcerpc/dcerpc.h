#pragma once

#include "dissector.h"

namespace weir::app::dcerpc {

Dissector dissector();

}  // namespace weir::app::dcerpc
