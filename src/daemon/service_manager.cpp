#include "service_manager.h"

#include <systemd/sd-daemon.h>

#include "weir/base/text.h"
#include "weir/base/time.h"

namespace weir::daemon {

void ServiceManager::ready(std::string_view status) {
  // The status must be one line of UTF-8, and systemd discards a whole message that is over 4 KiB. Escaping
  // makes four bytes of one at most.
  constexpr size_t kLongestStatus = 500;
  const std::string line = printable(status.substr(0, std::min(status.find('\n'), kLongestStatus)));
  ::sd_notify(0, ("READY=1\nSTATUS=" + line).c_str());
}

void ServiceManager::reloading() {
  const std::lock_guard lock(mutex_);
  ++reloads_;
  if (is_stopping_) return;
  const auto now = std::chrono::duration_cast<Duration>(std::chrono::steady_clock::now().time_since_epoch());
  ::sd_notify(0, ("RELOADING=1\nMONOTONIC_USEC=" + std::to_string(now.count())).c_str());
}

void ServiceManager::reloaded(std::string_view status) {
  const std::lock_guard lock(mutex_);
  if (--reloads_ == 0 && !is_stopping_) ready(status);
}

void ServiceManager::stopping() {
  const std::lock_guard lock(mutex_);
  is_stopping_ = true;
  ::sd_notify(0, "STOPPING=1");
}

}  // namespace weir::daemon
