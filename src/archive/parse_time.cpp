#include <fmt/core.h>

#include <algorithm>

#include "format.h"
#include "weir/archive/filter.h"
#include "weir/base/text.h"

namespace weir::archive {
namespace {

class DateReader {
 public:
  explicit DateReader(std::string_view text) : rest_(text) {}

  std::optional<int64_t> read() {
    using namespace std::chrono;
    const int year_number = digits(4, 9999);
    const unsigned month_number = accept("-/") ? digits(2, 12) : 0;
    const unsigned day_number = accept("-/") ? digits(2, 31) : 0;
    const year_month_day date{year(year_number), month(month_number), day(day_number)};
    milliseconds time = sys_days(date).time_since_epoch();
    if (accept("Tt .")) {
      time += hours(digits(2, 23));
      if (accept(":")) time += minutes(digits(2, 59));
      if (accept(":")) time += seconds(digits(2, 60));
      if (accept(".,")) time += fraction();
      time -= zone();
    }
    return ok_ && date.ok() && rest_.empty() ? std::optional(time.count()) : std::nullopt;
  }

 private:
  bool accept(std::string_view any_of) {
    const bool found = !rest_.empty() && any_of.find(rest_[0]) != std::string_view::npos;
    rest_.remove_prefix(found);
    return found;
  }

  unsigned digits(size_t count, unsigned most) {
    const auto value = parse_number<unsigned>(rest_.substr(0, count));
    ok_ = ok_ && value && *value <= most && rest_.size() >= count;
    rest_.remove_prefix(std::min(count, rest_.size()));
    return value.value_or(0);
  }

  std::chrono::milliseconds fraction() {
    unsigned millis = digits(1, 9) * 100;
    for (unsigned scale = 10; !rest_.empty() && is_digit(rest_[0]); scale /= 10)
      millis += digits(1, 9) * scale;
    return std::chrono::milliseconds(millis);
  }

  std::chrono::minutes zone() {
    accept(" ");
    const bool west = accept("-");
    if (!west && !accept("+")) {
      accept("Zz");
      return {};
    }
    int offset = static_cast<int>(digits(2, 23)) * 60;
    if (accept(":") || !rest_.empty()) offset += static_cast<int>(digits(2, 59));
    return std::chrono::minutes(west ? -offset : offset);
  }

  std::string_view rest_;
  bool ok_ = true;
};

}  // namespace

int64_t parse_time(std::string_view text, Timestamp now) {
  text = trim(text);
  if (text == "now") return to_millis(now);
  if (text.starts_with('@')) {
    const auto seconds = parse_number<uint64_t>(text.substr(1));
    if (seconds && *seconds <= kLatestMs / 1000) return static_cast<int64_t>(*seconds) * 1000;
  } else if (const auto date = DateReader(text).read()) {
    return *date;
  } else if (const auto ago = parse_duration(text); ago && is_alpha(text.back())) {
    // A bare number could be seconds ago, a year or a Unix time, so it needs its unit.
    return to_millis(now - *ago);
  }
  throw UsageError(
      fmt::format("'{}' is no time; write one like 2h, 2024-05-06, 2024-05-06T07:08:09+02:00 or @1714979289",
                  printable(text)));
}

}  // namespace weir::archive
