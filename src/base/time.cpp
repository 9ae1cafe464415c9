#include "weir/base/time.h"

#include <algorithm>

#include "weir/base/text.h"

namespace weir {
namespace {

struct TimeUnit {
  std::string_view suffix;
  Duration length;
};
constexpr TimeUnit kTimeUnits[] = {{"w", std::chrono::weeks(1)},
                                   {"d", std::chrono::days(1)},
                                   {"h", std::chrono::hours(1)},
                                   {"m", std::chrono::minutes(1)},
                                   {"s", std::chrono::seconds(1)},
                                   {"ms", std::chrono::milliseconds(1)},
                                   {"us", Duration(1)}};

// Long enough for any use, and short enough that adding it to a timestamp cannot overflow.
constexpr Duration kLongestDuration = std::chrono::days(365 * 1000);

}  // namespace

Timestamp wall_clock_now() {
  return std::chrono::time_point_cast<Duration>(std::chrono::system_clock::now());
}

void append_timestamp(std::string& out, Timestamp time) {
  using namespace std::chrono;
  time = std::clamp(time, Timestamp(sys_days(year(0) / 1 / 1)), Timestamp(sys_days(year(9999) / 12 / 31)));
  const auto day = floor<days>(time);
  const year_month_day date(day);
  const hh_mm_ss clock(time - day);
  char text[] = "0000-00-00T00:00:00.000000+0000";
  const auto put = [&text](size_t last, uint32_t number) {
    for (; number != 0; number /= 10) text[last--] = static_cast<char>('0' + number % 10);
  };
  put(3, static_cast<int>(date.year()));
  put(6, static_cast<unsigned>(date.month()));
  put(9, static_cast<unsigned>(date.day()));
  put(12, clock.hours().count());
  put(15, clock.minutes().count());
  put(18, clock.seconds().count());
  put(25, clock.subseconds().count());
  out.append(text, sizeof text - 1);
}

std::string format_timestamp(Timestamp time) {
  std::string text;
  append_timestamp(text, time);
  return text;
}

std::optional<Duration> parse_duration(std::string_view text) {
  text = trim(text);
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const auto count = parse_number<int64_t>(text.substr(0, digits));
  const std::string_view suffix = digits == text.size() ? "s" : trim(text.substr(digits));
  for (const TimeUnit& unit : kTimeUnits) {
    if (count && unit.suffix == suffix && *count <= kLongestDuration / unit.length)
      return *count * unit.length;
  }
  return std::nullopt;
}

std::string format_duration(Duration duration) {
  for (const TimeUnit& unit : kTimeUnits) {
    if (duration >= unit.length && (duration % unit.length).count() == 0) {
      return std::to_string(duration / unit.length).append(unit.suffix);
    }
  }
  return "0s";
}

}  // namespace weir
