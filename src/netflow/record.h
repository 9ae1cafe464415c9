#pragma once

#include <algorithm>
#include <optional>

#include "message.h"
#include "template.h"
#include "weir/event/flow_record.h"

namespace weir::netflow {

// The year 9999. Times are held to this, so that sums of them cannot overflow.
inline constexpr uint64_t kLatestMs = 253'402'214'400'000;

constexpr int64_t bounded_ms(uint64_t millis) { return static_cast<int64_t>(std::min(millis, kLatestMs)); }

/// `sampled` packets of every `of` were looked at.
struct SamplingRate {
  uint32_t sampled = 1;
  uint32_t of = 1;

  /// Estimates the true counts.
  void apply(event::FlowRecord& record) const {
    if (sampled == of) return;
    for (uint64_t* count : {&record.packets, &record.bytes}) {
      *count = static_cast<uint64_t>(std::min<__uint128_t>(__uint128_t{*count} * of / sampled, UINT64_MAX));
    }
  }
  friend bool operator==(const SamplingRate&, const SamplingRate&) = default;
};

/// The rate that a flow or options record states.
std::optional<SamplingRate> sampling_rate_of(const Values& values);

/// Everything but the exporter. `init_ms` is when an IPFIX exporter started, or 0 if it has not said.
event::FlowRecord flow_of(const Template& layout, const Values& values, uint16_t version, ExportClock clock,
                          int64_t init_ms);
/// The other direction of a two-way record, if anything went that way.
std::optional<event::FlowRecord> reverse_of(const event::FlowRecord& forward, const Values& values);

inline constexpr size_t kV5RecordSize = 48;
event::FlowRecord flow_of_v5(std::span<const uint8_t, kV5RecordSize> bytes, ExportClock clock);

}  // namespace weir::netflow
