#include "weir/base/time.h"

#include <algorithm>
#include <array>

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

constexpr auto kDigitPairs = [] {
  std::array<char, 200> pairs{};
  for (size_t i = 0; i < 100; ++i) {
    pairs[2 * i] = static_cast<char>('0' + i / 10);
    pairs[2 * i + 1] = static_cast<char>('0' + i % 10);
  }
  return pairs;
}();

}  // namespace

Timestamp wall_clock_now() {
  return std::chrono::time_point_cast<Duration>(std::chrono::system_clock::now());
}

void append_timestamp(std::string& out, Timestamp time) {
  using namespace std::chrono;
  time = std::clamp(time, Timestamp(sys_days(year(0) / 1 / 1)), Timestamp(sys_days(year(9999) / 12 / 31)));
  const auto day = floor<days>(time);
  const year_month_day date(day);
  const auto micros = static_cast<uint64_t>((time - day).count());
  const auto second = static_cast<uint32_t>(micros / 1'000'000);
  const auto fraction = static_cast<uint32_t>(micros % 1'000'000);
  const auto year_number = static_cast<uint32_t>(static_cast<int>(date.year()));
  char text[] = "0000-00-00T00:00:00.000000+0000";
  const auto put = [&text](size_t at, uint32_t number) {
    std::memcpy(&text[at], &kDigitPairs[2 * number], 2);
  };
  put(0, year_number / 100);
  put(2, year_number % 100);
  put(5, static_cast<unsigned>(date.month()));
  put(8, static_cast<unsigned>(date.day()));
  put(11, second / 3600);
  put(14, second / 60 % 60);
  put(17, second % 60);
  put(20, fraction / 10'000);
  put(22, fraction / 100 % 100);
  put(24, fraction % 100);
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
