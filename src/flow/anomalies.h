#pragma once

#include "anomaly_names.h"
#include "weir/decode/anomaly_name.h"
#include "weir/decode/packet.h"

namespace weir::flow {

using Anomaly = decode::AnomalyName<kAnomalyNames>;

/// Adds the anomaly unless the packet has it.
inline void note(decode::Packet& packet, Anomaly anomaly) {
  for (const std::string_view name : packet.anomalies.names()) {
    if (name == anomaly.text) return;
  }
  packet.anomalies.add(anomaly.text);
}

}  // namespace weir::flow
