#pragma once

#include "sensor.h"

namespace weir::daemon {

struct Timings {
  double loading_seconds = 0;
  double inspecting_seconds = 0;
};

/// What a run did, with the costliest rules if they were profiled.
std::string summary_text(const Sensor& sensor, const Timings& timings);
std::string summary_json(const Sensor& sensor, const Timings& timings);

}  // namespace weir::daemon
