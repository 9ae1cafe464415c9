#pragma once

#include <deque>

#include "health.h"
#include "reloader.h"
#include "sensor.h"

namespace weir::daemon {

/// The last five minutes of traffic, second by second.
class RateHistory {
 public:
  void sample(const CounterRegistry& counters);

  /// Members for the last five seconds.
  void write_current(JsonWriter& json) const;
  /// Objects, oldest first.
  void write_all(JsonWriter& json) const;

 private:
  struct Sample {
    Timestamp time;
    SteadyTime steady;
    uint64_t packets, bytes, alerts, drops;
  };

  static void write_rates(JsonWriter& json, const Sample& from, const Sample& to);

  std::deque<Sample> samples_;
};

/// The "drops" object: by counter name, all that was dropped, lost or left uninspected.
void write_drops(JsonWriter& json, std::span<const CounterReading> readings);
bool counts_drops(std::string_view counter);
void write_costs(JsonWriter& json, std::span<const engine::RuleCost> costs);

/// What `weir status --json` prints.
std::string status_json(const Sensor& sensor, const RateHistory& rates, const Health& health,
                        const Reloader& reloader);

}  // namespace weir::daemon
