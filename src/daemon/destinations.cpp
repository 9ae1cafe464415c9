#include "destinations.h"

#include <algorithm>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

class FanOut final : public event::Sink {
 public:
  explicit FanOut(std::vector<std::unique_ptr<event::Sink>> sinks) : sinks_(std::move(sinks)) {}

  void on_alert(const event::Alert& alert) override {
    for (const auto& sink : sinks_) sink->on_alert(alert);
  }
  void on_flow(const event::Flow& flow) override {
    for (const auto& sink : sinks_) sink->on_flow(flow);
  }
  void on_record(const event::Record& record) override {
    for (const auto& sink : sinks_) sink->on_record(record);
  }
  void on_tagged_frame(const event::Origin& origin, const Frame& frame) override {
    for (const auto& sink : sinks_) sink->on_tagged_frame(origin, frame);
  }
  bool wants(std::string_view type) const override {
    return std::any_of(sinks_.begin(), sinks_.end(), [type](const auto& sink) { return sink->wants(type); });
  }
  void flush() override {
    for (const auto& sink : sinks_) sink->flush();
  }

 private:
  std::vector<std::unique_ptr<event::Sink>> sinks_;
};

}  // namespace

Destinations::Destinations(const Config& config, std::vector<std::string> interfaces,
                           bool is_log_folder_given, CounterRegistry& counters, const Log& log) {
  const bool is_live = config.engine.is_live;
  const bool prefer_system_folder = is_live && !is_log_folder_given;
  output::Settings logging = config.output;
  output::Run run{is_live, std::move(interfaces), [&log](std::string_view message) { log.warn(message); }};
  if (fleet::Settings shipping = config.fleet; shipping.enabled()) {
    std::string& spool = shipping.spool.directory;
    if (spool.empty())
      spool =
          prefer_system_folder ? std::string(fleet::kDefaultSpoolDirectory) : logging.directory + "/spool";
    fleet_ = std::make_unique<fleet::Fleet>(shipping, logging, run, counters);
  }
  logs_ = std::make_unique<output::Logs>(logging, counters, std::move(run));
  if (config.archive.enabled) open_archive(config, prefer_system_folder, counters, log);
  if (archive_ && is_live) log.info("the archive is in " + printable(archive_folder_));
  if (!config.netflow.exporting.to.empty()) {
    exporter_ = std::make_unique<netflow::Exporter>(config.netflow.exporting, is_live, counters);
  }
  if (is_live && !config.netflow.collect.listen.empty())
    start_collector(config.netflow.collect, counters, log);
}

void Destinations::open_archive(const Config& config, bool prefer_system_folder, CounterRegistry& counters,
                                const Log& log) {
  const auto open = [&](std::string folder) {
    archive::Settings settings = config.archive;
    settings.directory = archive_folder_ = std::move(folder);
    archive_ = std::make_unique<archive::Writer>(
        settings, config.engine.is_live ? archive::Source::live : archive::Source::file, counters,
        [&log](const std::string& message) { log.warn(message); });
  };
  // A folder that the operator named must work. One that weir chose must not keep it from inspecting.
  if (!config.archive.directory.empty()) return open(config.archive.directory);
  try {
    if (prefer_system_folder) return open(std::string(archive::kDefaultDirectory));
  } catch (const Error& error) {
    log.warn(error.what());
  }
  try {
    open(config.output.directory + "/archive");
  } catch (const Error& error) {
    log.warn(std::string(error.what()) + "; going on without an archive");
  }
}

void Destinations::start_collector(netflow::CollectSettings settings, CounterRegistry& counters,
                                   const Log& log) {
  if (!archive_ && !fleet_)
    throw Error("netflow.collect.listen is set, but there is no archive to collect into");
  if (archive_ && settings.state_file.empty()) {
    settings.state_file = archive_folder_ + "/" + std::string(netflow::kStateFileName);
  }
  const auto deliver = [this](std::span<const event::FlowRecord> flows) {
    if (archive_) archive_->append(flows);
    if (fleet_) fleet_->append(flows);
  };
  collector_ = std::make_unique<netflow::Collector>(
      settings, counters, deliver, [&log](const std::string& message) { log.warn(message); });
}

std::unique_ptr<event::Sink> Destinations::make_sink() {
  std::vector<std::unique_ptr<event::Sink>> sinks;
  sinks.push_back(logs_->make_sink());
  if (archive_) sinks.push_back(archive_->make_sink());
  if (exporter_) sinks.push_back(exporter_->make_sink());
  if (fleet_) sinks.push_back(fleet_->make_sink());
  return std::make_unique<FanOut>(std::move(sinks));
}

void Destinations::close() {
  collector_.reset();
  std::string failures;
  const auto close_one = [&failures](const auto& destination) {
    try {
      if (destination) destination->close();
    } catch (const Error& error) {
      failures.append(failures.empty() ? "" : "; ").append(error.what());
    }
  };
  close_one(logs_);
  close_one(archive_);
  close_one(fleet_);
  if (!failures.empty()) throw Error(failures);
}

}  // namespace weir::daemon
