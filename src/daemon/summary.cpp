#include "summary.h"

#include <fmt/format.h>

#include "status.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

constexpr size_t kProfiledRules = 25;

double ratio(uint64_t part, double whole) { return whole > 0 ? static_cast<double>(part) / whole : 0; }

std::string profile_table(const engine::Engine& engine) {
  const std::vector<engine::RuleCost> costs = engine.costliest_rules(SIZE_MAX);
  double total = 0;
  for (const engine::RuleCost& cost : costs) total += static_cast<double>(cost.nanoseconds);
  std::string out = fmt::format("\n{:>10} {:>9} {:>6} {:>12} {:>9} {:>9}  {}\n", "sid", "ms", "share",
                                "checks", "matches", "ns/check", "message");
  for (const engine::RuleCost& cost : std::span(costs).first(std::min(costs.size(), kProfiledRules))) {
    out += fmt::format("{:>10} {:>9.2f} {:>5.1f}% {:>12} {:>9} {:>9.0f}  {}\n", cost.sid,
                       ratio(cost.nanoseconds, 1e6), 100 * ratio(cost.nanoseconds, total),
                       with_commas(cost.checks), with_commas(cost.matches),
                       ratio(cost.nanoseconds, static_cast<double>(cost.checks)), printable(cost.message));
  }
  return out;
}

}  // namespace

std::string summary_text(const Sensor& sensor, const Timings& timings) {
  const CounterRegistry& counters = sensor.counters;
  const uint64_t packets = counters.value("engine.packets");
  const uint64_t bytes = counters.value("engine.bytes");
  const uint64_t body = counters.value("detect.body_bytes");
  const double seconds = timings.inspecting_seconds;
  std::string out = fmt::format("packets  {} in {:.2f} s\n", with_commas(packets), seconds);
  out += fmt::format("bytes    {} ({})\n", with_commas(bytes), format_size(bytes));
  out += fmt::format("rate     {}packets/s, {}b/s\n", with_prefix(ratio(packets, seconds)),
                     with_prefix(ratio(8 * bytes, seconds)));
  out += fmt::format("alerts   {}\n", with_commas(counters.value("detect.alert")));
  out += fmt::format("rules    {} loaded, {} skipped, in {:.2f} s\n",
                     with_commas(counters.value("rules.loaded")),
                     with_commas(counters.value("rules.skipped")), timings.loading_seconds);
  out += fmt::format("bodies   {}, of which COIN skipped {:.1f}%\n", format_size(body),
                     100 * ratio(counters.value("detect.body_bytes_skipped"), static_cast<double>(body)));
  for (const CounterReading& reading : counters.read()) {
    if (reading.value == 0 || !counts_drops(reading.name)) continue;
    out += fmt::format("drops    {} {}\n", with_commas(reading.value), reading.name);
  }
  out += fmt::format("logs     {}\n", printable(sensor.config.output.directory));
  return sensor.config.engine.detect.profile ? out + profile_table(sensor.engine) : out;
}

std::string summary_json(const Sensor& sensor, const Timings& timings) {
  const CounterRegistry& counters = sensor.counters;
  std::string out;
  JsonWriter json(out);
  json.begin_object()
      .field("packets", counters.value("engine.packets"))
      .field("bytes", counters.value("engine.bytes"));
  json.field("seconds", timings.inspecting_seconds).field("alerts", counters.value("detect.alert"));
  json.begin_object("rules").field("loaded", counters.value("rules.loaded"));
  json.field("skipped", counters.value("rules.skipped"))
      .field("seconds", timings.loading_seconds)
      .end_object();
  json.field("body_bytes", counters.value("detect.body_bytes"));
  json.field("body_bytes_skipped", counters.value("detect.body_bytes_skipped"));
  write_drops(json, counters.read());
  if (sensor.config.engine.detect.profile) write_costs(json, sensor.engine.costliest_rules(kProfiledRules));
  json.end_object();
  return out + "\n";
}

}  // namespace weir::daemon
