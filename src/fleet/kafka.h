#pragma once

#include "shipper.h"

namespace weir::fleet {

/// Produces each EVE line as one message, keyed by its Community ID and given an "event_id".
/// Throws Error for a setting that librdkafka refuses.
std::unique_ptr<Transport> make_kafka_transport(const KafkaSettings& settings, const std::string& sensor,
                                                CounterRegistry& counters);

}  // namespace weir::fleet
