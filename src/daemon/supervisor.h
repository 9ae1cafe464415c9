#pragma once

#include "control_server.h"
#include "service_manager.h"
#include "status.h"
#include "weir/base/progress.h"

namespace weir::daemon {

/// Turns the signals that weir heeds into a descriptor. Threads inherit that, so call it before any starts.
FileDescriptor catch_signals();

/// The thread that does all but inspect: signals, the control socket, systemd, stats and health.
class Supervisor {
 public:
  struct Duties {
    int signals = -1;
    ControlServer* control = nullptr;  ///< may be null
    std::function<Config()> read_config;
    std::function<double()> progress;  ///< set for files
  };

  /// Tells systemd that weir is ready.
  Supervisor(Sensor& sensor, Duties duties);
  ~Supervisor();

  /// Once the workers have finished: the last stats record, and for files the warnings of blindness. The
  /// thread goes on heeding signals, so that a shutdown that hangs can be cut short.
  void conclude();

 private:
  void watch();
  void take_signal();
  void take_command(std::string_view command, const Reply& reply);
  void reload(Reloader::Done done);
  void keep_time();
  void feed_watchdog();
  void look_at_health();
  void write_stats();

  Sensor& sensor_;
  Duties duties_;
  ServiceManager manager_;  ///< outlives the reloader, whose thread calls it
  Reloader reloader_;
  std::mutex mutex_;  ///< held by the thread but for its sleep
  Health health_;
  RateHistory rates_;
  std::optional<ProgressBar> progress_bar_;
  bool has_concluded_ = false;
  std::optional<SteadyTime> stop_asked_;
  Duration watchdog_interval_{0};
  std::vector<uint64_t> heartbeats_;
  SteadyTime next_sample_;
  SteadyTime next_stats_;
  SteadyTime next_health_;
  SteadyTime next_watchdog_;
  Latch quit_;
  std::jthread thread_;
};

}  // namespace weir::daemon
