#include "weir/output/logs.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <list>

#include "socket_sink.h"
#include "weir/base/error.h"
#include "worker_sink.h"

namespace weir::output {

struct Logs::State {
  State(const Settings& given, CounterRegistry& registry, Run& run)
      : settings(given),
        counters(registry),
        live(run.live),
        rotation(run.live ? given.rotation : RotationSettings{0, Duration(0), 0}),
        encoder(given.eve, given.sensor_name, run.interfaces),
        writer(registry, "output", std::move(run.report)) {}

  /// Makes the log folder only when something is to be in it.
  std::string path_of(const Destination& destination) const {
    if (destination.filename.starts_with('/')) return destination.filename;
    const std::filesystem::path folder = settings.directory.empty() ? "." : settings.directory;
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error) throw Error("cannot make the log folder " + settings.directory + ": " + error.message());
    return folder / destination.filename;
  }

  std::unique_ptr<LineSink> open(const Destination& destination) {
    using Type = Destination::Type;
    if (destination.type == Type::regular) return std::make_unique<FileSink>(path_of(destination), rotation);
    if (destination.type == Type::standard_output) return std::make_unique<StandardOutputSink>();
    SocketSink::Options options{.stream = destination.type == Type::unix_stream, .patient = !live};
    if (destination.type == Type::syslog) {
      const SyslogSettings& syslog = settings.syslog;
      options.path = syslog.socket;
      options.header =
          fmt::format("<{}>{}[{}]: ", syslog.facility * 8 + syslog.level, syslog.identity, ::getpid());
    } else {
      options.path = path_of(destination);
    }
    return std::make_unique<SocketSink>(std::move(options));
  }

  Settings settings;
  CounterRegistry& counters;
  bool live;
  Rotation rotation;
  EveEncoder encoder;
  mutable std::mutex tallies_mutex;
  std::list<AlertTally> tallies;
  Writer writer;
};

Logs::Logs(const Settings& settings, CounterRegistry& counters, Run run)
    : state_(std::make_unique<State>(settings, counters, run)) {
  Writer& writer = state_->writer;
  if (settings.eve_log.enabled) writer.add(Log::eve, "eve", state_->open(settings.eve_log));
  if (settings.fast_log.enabled) writer.add(Log::fast, "fast", state_->open(settings.fast_log));
  if (settings.pcap_log.enabled) {
    writer.add(
        Log::pcap, "pcap",
        std::make_unique<PcapngSink>(state_->path_of(settings.pcap_log), state_->rotation, run.interfaces));
  }
  for (ExtraSink& extra : run.eve_sinks) writer.add(Log::eve, extra.name, std::move(extra.sink));
  if (!writer.has(Log::eve)) state_->settings.eve.types.clear();
  if (run.live) writer.start_thread(settings.queue_size);
}

Logs::~Logs() = default;

std::unique_ptr<event::Sink> Logs::make_sink() {
  Counter& shed = state_->counters.counter(
      "output.queue.shed", "Records other than alerts left out while the log queue was nearly full");
  const std::lock_guard lock(state_->tallies_mutex);
  return std::make_unique<WorkerSink>(state_->encoder, state_->settings.eve.types, state_->writer,
                                      state_->tallies.emplace_back(), shed);
}

void Logs::write_stats(Timestamp time, Duration uptime, std::span<const CounterReading> readings) {
  const std::vector<std::string>& types = state_->settings.eve.types;
  if (std::find(types.begin(), types.end(), "stats") == types.end()) return;
  write_record(time, "stats", [&](JsonWriter& json) {
    json.field("uptime", std::chrono::floor<std::chrono::seconds>(uptime).count());
    write_nested(json, readings);
  });
}

void Logs::write_record(Timestamp time, std::string_view type, event::Members members) {
  Batch batch{.log = Log::eve, .records = 1};
  state_->encoder.append(batch.bytes, time, type, members);
  state_->writer.submit(batch);
}

void Logs::reopen() { state_->writer.request_maintenance(); }

std::vector<AlertCount> Logs::top_alerts(size_t count) const {
  std::unordered_map<uint64_t, AlertCount> merged;
  const std::lock_guard lock(state_->tallies_mutex);
  for (const AlertTally& tally : state_->tallies) {
    const std::lock_guard tally_lock(tally.mutex);
    for (const auto& [rule, entry] : tally.by_rule) {
      const auto [at, is_new] = merged.try_emplace(rule, entry);
      if (!is_new) at->second.count += entry.count;
    }
  }
  std::vector<AlertCount> top;
  top.reserve(merged.size());
  for (auto& [rule, entry] : merged) top.push_back(std::move(entry));
  std::sort(top.begin(), top.end(), [](const AlertCount& a, const AlertCount& b) {
    return std::tie(b.count, a.sid, a.gid) < std::tie(a.count, b.sid, b.gid);
  });
  top.resize(std::min(top.size(), count));
  return top;
}

void Logs::close() {
  state_->writer.stop();
  const std::string failure = state_->writer.first_failure();
  if (!state_->live && !failure.empty()) throw Error(failure + "; the logs are incomplete");
}

}  // namespace weir::output
