#pragma once

#include <atomic>

#include "destinations.h"
#include "figures.h"
#include "sources.h"
#include "weir/base/file.h"

namespace weir::daemon {

/// A flag that is set once, and that poll() can wait for. Thread-safe.
class Latch {
 public:
  Latch();

  void set();
  bool is_set() const { return is_set_.load(std::memory_order_relaxed); }
  int descriptor() const { return event_.get(); }

 private:
  FileDescriptor event_;
  std::atomic<bool> is_set_{false};
};

/// The parts of one run, which its threads share.
struct Sensor {
  const Config& config;
  const Sources& sources;
  const Log& log;
  CounterRegistry& counters;
  engine::Engine& engine;
  Destinations& destinations;
  Latch& stop;
  SteadyTime started = steady_now();
  /// Each worker adds to its own at every tick.
  std::vector<Counter> heartbeats = std::vector<Counter>(sources.workers);
};

}  // namespace weir::daemon
