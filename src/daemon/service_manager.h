#pragma once

#include <mutex>
#include <string_view>

namespace weir::daemon {

/// Tells systemd the daemon's state, by sd_notify(3); without systemd it does nothing. For any thread.
class ServiceManager {
 public:
  void ready(std::string_view status);
  /// Each is followed by one reloaded(). The service is ready again after the last of those that overlap.
  void reloading();
  void reloaded(std::string_view status);
  /// Nothing is said of reloads after this.
  void stopping();

 private:
  std::mutex mutex_;
  size_t reloads_ = 0;
  bool is_stopping_ = false;
};

}  // namespace weir::daemon
