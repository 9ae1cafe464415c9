#pragma once

#include <cstddef>
#include <cstdint>

namespace weir::netflow {

inline constexpr uint16_t kV5 = 5;
inline constexpr uint16_t kV9 = 9;
inline constexpr uint16_t kIpfix = 10;

inline constexpr size_t kSetHeaderSize = 4;
inline constexpr uint16_t kFirstDataSet = 256;
constexpr uint16_t template_set_id(uint16_t version) { return version == kV9 ? 0 : 2; }
constexpr uint16_t options_template_set_id(uint16_t version) { return template_set_id(version) + 1; }

/// What a message's header says about the exporter's clocks.
struct ExportClock {
  int64_t export_ms = 0;
  uint32_t uptime_ms = 0;  ///< IPFIX has none

  /// The moment at which the 32-bit uptime read `reading`. It wraps every 49.7 days, so this is the latest
  /// such moment that is not after the export, allowing for line cards whose clocks run a little ahead.
  constexpr int64_t at_uptime(uint32_t reading) const {
    constexpr uint32_t kSkewMs = 100'000;
    return export_ms + kSkewMs - static_cast<uint32_t>(uptime_ms + kSkewMs - reading);
  }
};

}  // namespace weir::netflow
