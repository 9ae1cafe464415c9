#include "status.h"

#include <unistd.h>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

uint64_t resident_bytes() {
  try {
    const std::string pages = read_file("/proc/self/statm");
    return parse_number<uint64_t>(split(pages, ' ').at(1)).value_or(0) * ::sysconf(_SC_PAGESIZE);
  } catch (const Error&) {
    return 0;
  }
}

void write_memory(JsonWriter& json, const CounterRegistry& counters,
                  std::span<const CounterReading> readings) {
  constexpr std::string_view kPrefix = "memory.", kSuffix = ".used";
  json.begin_object("memory").field("resident", resident_bytes()).begin_object("pools");
  for (const CounterReading& reading : readings) {
    if (!reading.name.starts_with(kPrefix) || !reading.name.ends_with(kSuffix)) continue;
    const std::string pool = reading.name.substr(0, reading.name.size() - kSuffix.size());
    json.begin_object(pool.substr(kPrefix.size())).field("used", reading.value);
    json.field("limit", counters.value(pool + ".limit"))
        .field("refused", counters.value(pool + ".refused"))
        .end_object();
  }
  json.end_object().end_object();
}

void write_reloads(JsonWriter& json, const CounterRegistry& counters, const Reloader& reloader) {
  json.begin_object("reloads").field("succeeded", counters.value("reload.succeeded"));
  json.field("failed", counters.value("reload.failed")).begin_array("recent");
  for (const Reloader::Attempt& attempt : reloader.attempts()) {
    json.begin_object().field("time", attempt.time).field("ok", attempt.result.ok);
    json.field("message", attempt.result.message).end_object();
  }
  json.end_array().end_object();
}

}  // namespace

void RateHistory::sample(const CounterRegistry& counters) {
  samples_.push_back({wall_clock_now(), steady_now(), counters.value("engine.packets"),
                      counters.value("engine.bytes"), counters.value("detect.alert"),
                      counters.value("capture.kernel_drops")});
  if (samples_.size() > 301) samples_.pop_front();
}

void RateHistory::write_rates(JsonWriter& json, const Sample& from, const Sample& to) {
  const double seconds = std::chrono::duration<double>(to.steady - from.steady).count();
  const auto rate = [seconds](uint64_t growth) {
    return growth == 0 ? 0 : static_cast<double>(growth) / seconds;
  };
  json.field("packets_per_second", rate(to.packets - from.packets));
  json.field("bits_per_second", rate(8 * (to.bytes - from.bytes)));
  json.field("alerts_per_second", rate(to.alerts - from.alerts));
  json.field("kernel_drops_per_second", rate(to.drops - from.drops));
}

void RateHistory::write_current(JsonWriter& json) const {
  write_rates(json, samples_.at(samples_.size() - std::min<size_t>(samples_.size(), 6)), samples_.back());
}

void RateHistory::write_all(JsonWriter& json) const {
  for (size_t i = 1; i < samples_.size(); ++i) {
    write_rates(json.begin_object().field("time", samples_[i].time), samples_[i - 1], samples_[i]);
    json.end_object();
  }
}

bool counts_drops(std::string_view counter) {
  for (const std::string_view name :
       {"capture.kernel_drops", "capture.overload_bypassed", "capture.send_errors", "capture.too_big",
        "capture.truncated", "engine.out_of_memory", "flow.evicted", "ips.blocked"}) {
    if (counter == name) return true;
  }
  for (const std::string_view ending :
       {".lost", "_lost", ".dropped", "_dropped", ".shed", ".spool.evicted"}) {
    if (counter.ends_with(ending)) return true;
  }
  return counter.starts_with("ips.drop_reason.");
}

void write_drops(JsonWriter& json, std::span<const CounterReading> readings) {
  json.begin_object("drops");
  for (const CounterReading& reading : readings) {
    if (counts_drops(reading.name)) json.field(reading.name, reading.value);
  }
  json.end_object();
}

void write_costs(JsonWriter& json, std::span<const engine::RuleCost> costs) {
  json.begin_array("costliest_rules");
  for (const engine::RuleCost& cost : costs) {
    json.begin_object().field("gid", cost.gid).field("sid", cost.sid).field("message", cost.message);
    json.field("checks", cost.checks)
        .field("matches", cost.matches)
        .field("nanoseconds", cost.nanoseconds)
        .end_object();
  }
  json.end_array();
}

std::string status_json(const Sensor& sensor, const RateHistory& rates, const Health& health,
                        const Reloader& reloader) {
  constexpr size_t kTop = 10;
  const CounterRegistry& counters = sensor.counters;
  const std::vector<CounterReading> readings = counters.read();
  std::string out;
  JsonWriter json(out);
  json.begin_object().field("version", WEIR_VERSION).field("pid", ::getpid());
  json.field("mode", sensor.sources.mode_name()).begin_array("sources");
  for (const std::string& name : sensor.sources.names) json.value(name);
  json.end_array()
      .field("workers", sensor.sources.workers)
      .field("fail_open", sensor.config.engine.fail_open);
  json.field("uptime_seconds", static_cast<uint64_t>(seconds_since(sensor.started)));

  json.begin_object("totals").field("packets", counters.value("engine.packets"));
  json.field("bytes", counters.value("engine.bytes"))
      .field("alerts", counters.value("detect.alert"))
      .end_object();
  rates.write_current(json.begin_object("rates"));
  json.end_object();
  write_drops(json, readings);
  write_memory(json, counters, readings);
  json.begin_object("rules").field("loaded", counters.value("rules.loaded"));
  json.field("skipped", counters.value("rules.skipped")).end_object();
  write_reloads(json, counters, reloader);

  json.begin_array("warnings");
  for (const Blindness& blindness : health.current()) {
    json.begin_object().field("kind", blindness.kind).field("message", blindness.message).end_object();
  }
  json.end_array().begin_array("top_alerts");
  for (const output::AlertCount& alert : sensor.destinations.logs().top_alerts(kTop)) {
    json.begin_object().field("gid", alert.gid).field("sid", alert.sid).field("message", alert.message);
    json.field("count", alert.count).end_object();
  }
  json.end_array();
  write_costs(json, sensor.engine.costliest_rules(kTop));
  sensor.engine.write_layouts(json.key("layouts"));

  rates.write_all(json.begin_array("history"));
  json.end_array().begin_object("counters");
  for (const CounterReading& reading : readings) json.field(reading.name, reading.value);
  json.end_object().end_object();
  return out;
}

}  // namespace weir::daemon
