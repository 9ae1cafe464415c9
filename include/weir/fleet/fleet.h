#pragma once

#include <memory>
#include <span>

#include "weir/event/flow_record.h"
#include "weir/fleet/settings.h"
#include "weir/output/logs.h"

namespace weir::fleet {

/// Ships events to Kafka and ClickHouse, each through a spool on disk and a thread of its own. Thread-safe.
class Fleet {
 public:
  /// Joins the logs that are about to be made from `logs` and `run`: it adds its sinks to `run`, whose `live`
  /// and `report` it shares, and gives a sensor without a name the host's. It must outlive those Logs. Throws
  /// Error for a bad setting or a spool that cannot be used, but not for a server that is down.
  Fleet(const Settings& settings, output::Settings& logs, output::Run& run, CounterRegistry& counters);
  ~Fleet();

  /// For one worker's flows and alerts. Destroy it before close().
  std::unique_ptr<event::Sink> make_sink();
  /// For collected flows, from one thread at a time.
  void append(std::span<const event::FlowRecord> records);

  /// Delivers what it can and leaves the rest in the spool; close the Logs first.
  /// Unless live, throws Error if an event was lost.
  void close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::fleet
