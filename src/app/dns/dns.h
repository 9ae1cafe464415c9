#pragma once

#include "dissector.h"

namespace weir::app::dns {

Dissector dissector();
Dissector multicast_dissector();

}  // namespace weir::app::dns
