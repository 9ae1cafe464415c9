#pragma once

#include "log.h"
#include "weir/archive/writer.h"
#include "weir/fleet/fleet.h"
#include "weir/netflow/collector.h"
#include "weir/netflow/exporter.h"
#include "weir/output/logs.h"

namespace weir::daemon {

/// Everything that takes the engine's events.
class Destinations {
 public:
  /// `interfaces` name the origins of live frames. A log folder that was given with -l also takes the
  /// archive and the spool. Starts threads. Throws Error.
  Destinations(const Config& config, std::vector<std::string> interfaces, bool is_log_folder_given,
               CounterRegistry& counters, const Log& log);

  /// One worker's way to all of them. Destroy it before close().
  std::unique_ptr<event::Sink> make_sink();
  output::Logs& logs() { return *logs_; }
  /// Empty without an archive.
  std::string archive_folder() const { return archive_ ? archive_folder_ : ""; }

  /// Throws Error if a run over files lost a record.
  void close();

 private:
  void open_archive(const Config& config, bool prefer_system_folder, CounterRegistry& counters,
                    const Log& log);
  void start_collector(netflow::CollectSettings settings, CounterRegistry& counters, const Log& log);

  std::unique_ptr<fleet::Fleet> fleet_;
  std::unique_ptr<output::Logs> logs_;
  std::string archive_folder_;
  std::unique_ptr<archive::Writer> archive_;
  std::unique_ptr<netflow::Exporter> exporter_;
  std::unique_ptr<netflow::Collector> collector_;
};

}  // namespace weir::daemon
