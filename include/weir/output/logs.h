#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "weir/base/counters.h"
#include "weir/event/event.h"
#include "weir/output/line_sink.h"
#include "weir/output/settings.h"

namespace weir::output {

struct AlertCount {
  uint32_t gid = 1;
  uint32_t sid = 0;
  std::string message;
  uint64_t count = 0;
};

struct ExtraSink {
  std::string name;  ///< its counters are output.NAME.records and .lost
  std::unique_ptr<LineSink> sink;
};

/// What the logs need to know about the run.
struct Run {
  /// Live, a writer thread takes batches from a bounded queue, and what cannot be written is counted and
  /// lost. Otherwise there is no thread: workers write, and wait as long as that takes.
  bool live = false;
  std::vector<std::string> interfaces;  ///< EVE's in_iface by Origin::interface; empty for capture files
  Report report;                        ///< may be unset
  std::vector<ExtraSink> eve_sinks;     ///< get every EVE line too, even with outputs.eve-log.enabled off
};

/// eve.json, fast.log and the packets of alerts. Thread-safe.
class Logs {
 public:
  /// Makes the log folder and opens the logs. Throws Error.
  Logs(const Settings& settings, CounterRegistry& counters, Run run);
  ~Logs();

  /// A sink for one worker, which flushes when it is destroyed. It must not outlive this object.
  /// Its wants("pcap") says whether on_tagged_frame() is read.
  std::unique_ptr<event::Sink> make_sink();

  /// A "stats" record, if that type is on. Names are nested by their dots.
  void write_stats(Timestamp time, Duration uptime, std::span<const CounterReading> readings);
  /// A record about the sensor itself, whatever types are on: `members` fill the object named `type`.
  void write_record(Timestamp time, std::string_view type, event::Members members);

  /// For SIGHUP. Returns at once; files that were moved away are opened anew before the next write.
  void reopen();

  /// The rules with the most alerts so far, most first.
  std::vector<AlertCount> top_alerts(size_t count) const;

  /// Writes what is queued; flush or destroy the sinks first. Unless live, throws Error if a record was lost.
  void close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::output
