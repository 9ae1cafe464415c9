#pragma once

#include "sensor.h"
#include "weir/capture/file_reader.h"

// The calling thread is the first worker. Each returns when all workers have flushed, and throws what one
// threw.
namespace weir::daemon {

void inspect_files(Sensor& sensor, capture::FileReader& reader);
/// Runs until sensor.stop is set.
void inspect_live(Sensor& sensor, capture::Ports ports);

}  // namespace weir::daemon
