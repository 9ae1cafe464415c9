#include "sensor.h"

#include <sys/eventfd.h>

#include "weir/base/error.h"

namespace weir::daemon {

Latch::Latch() : event_(::eventfd(0, EFD_CLOEXEC)) {
  if (!event_) throw_errno("cannot make an event descriptor");
}

void Latch::set() {
  is_set_ = true;
  ::eventfd_write(event_.get(), 1);
}

}  // namespace weir::daemon
