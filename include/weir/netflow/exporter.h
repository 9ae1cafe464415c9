#pragma once

#include <memory>

#include "weir/base/counters.h"
#include "weir/event/event.h"
#include "weir/netflow/settings.h"

namespace weir::netflow {

/// Sends the engine's flows to collectors as IPFIX or NetFlow v9 over UDP. Thread-safe; it has no thread.
class Exporter {
 public:
  /// Unless `live`, workers are slowed to settings.file_rate so that a collector keeps up. Throws Error.
  Exporter(const ExportSettings& settings, bool live, CounterRegistry& counters);
  ~Exporter();

  /// A sink for one worker, which flushes when it is destroyed. It must not outlive this object.
  std::unique_ptr<event::Sink> make_sink();

 private:
  class Session;
  class WorkerSink;
  std::unique_ptr<Session> session_;
};

}  // namespace weir::netflow
