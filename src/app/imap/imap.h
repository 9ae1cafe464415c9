#pragma once

#include "dissector.h"

namespace weir::app::imap {

Dissector dissector();

}  // namespace weir::app::imap
