#pragma once

#include "dissector.h"

namespace weir::app::smb {

Dissector dissector();

}  // namespace weir::app::smb
