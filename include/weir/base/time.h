#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace weir {

using Duration = std::chrono::microseconds;
/// On the data path this is always packet time, passed in.
using Timestamp = std::chrono::sys_time<Duration>;

constexpr Timestamp from_micros(int64_t micros) { return Timestamp(Duration(micros)); }
constexpr int64_t to_micros(Timestamp time) { return time.time_since_epoch().count(); }
constexpr int64_t to_millis(Timestamp time) { return to_micros(time) / 1000; }

Timestamp wall_clock_now();

/// "2024-05-06T07:08:09.123456+0000", EVE's form, in UTC.
void append_timestamp(std::string& out, Timestamp time);
std::string format_timestamp(Timestamp time);

/// "250ms", "30s", "5m", "2h", "7d", "1w"; a bare number is seconds.
std::optional<Duration> parse_duration(std::string_view text);
/// The largest unit that parse_duration reads back exactly.
std::string format_duration(Duration duration);

}  // namespace weir
