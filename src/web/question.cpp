#include "question.h"

#include <fmt/format.h>

#include <algorithm>

#include "weir/base/text.h"

namespace weir::web {
namespace {

/// The shortest round step that is at least `least_ms`.
int64_t round_step(int64_t least_ms) {
  constexpr int64_t kDayMs = 86'400'000;
  for (const int64_t seconds :
       {1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200}) {
    if (seconds * 1000 >= least_ms) return seconds * 1000;
  }
  return (least_ms + kDayMs - 1) / kDayMs * kDayMs;
}

}  // namespace

Question::Question(const Request& request, const archive::Archive& stored, const archive::Limits& given)
    : archive(stored), limits(given), request_(request) {
  const Timestamp now = wall_clock_now();
  if (!text("since").empty()) range_.since_ms = archive::parse_time(text("since"), now);
  if (!text("until").empty()) range_.until_ms = archive::parse_time(text("until"), now);
  if (range_.until_ms <= range_.since_ms) throw UsageError("since must be earlier than until");
}

std::string_view Question::text(std::string_view name, std::string_view usual) const {
  const auto found = request_.parameters.find(name);
  return found == request_.parameters.end() || found->second.empty() ? usual : found->second;
}

uint64_t Question::number(std::string_view name, uint64_t usual, uint64_t least, uint64_t most) const {
  const auto value = text(name).empty() ? usual : parse_number<uint64_t>(text(name));
  if (!value || *value < least || *value > most) {
    throw UsageError(fmt::format("{} must be a number from {} to {}", name, least, most));
  }
  return *value;
}

size_t Question::choice(std::string_view name, std::initializer_list<std::string_view> names) const {
  const auto* found = std::find(names.begin(), names.end(), text(name, *names.begin()));
  if (found == names.end())
    throw UsageError(fmt::format("{} must be one of {}", name, fmt::join(names, ", ")));
  return found - names.begin();
}

archive::Table Question::table() const {
  return static_cast<archive::Table>(choice("table", {"flows", "alerts"}));
}

archive::Filter Question::filter() const {
  return archive::during(archive::parse_filter(text("filter")), range_);
}

archive::Ordering Question::ordering(uint64_t usual, uint64_t most) const {
  const archive::Field field = archive::parse_field(text("sort", "start"));
  if (is_address(field) || is_of_alerts(field))
    throw UsageError("sort takes a number, such as start or bytes");
  return {field, true, number("limit", usual, 1, most)};
}

archive::TimeAxis Question::time_axis(archive::Table of) const {
  const archive::TimeRange stored = archive.time_span(of).value_or(archive::TimeRange{0, 0});
  const int64_t since = text("since").empty() ? stored.since_ms : std::max<int64_t>(range_.since_ms, 0);
  const int64_t until = std::max(since + 1, text("until").empty() ? stored.until_ms : range_.until_ms);
  const auto most = static_cast<int64_t>(number("buckets", 120, 2, 1000));
  // One bucket is spare, for what aligning the first adds.
  const int64_t step = round_step((until - since + most - 2) / (most - 1));
  const int64_t start = since - since % step;
  return {start, step, static_cast<uint32_t>((until - start + step - 1) / step)};
}

}  // namespace weir::web
