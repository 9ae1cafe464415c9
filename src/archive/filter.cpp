#include "weir/archive/filter.h"

#include "ranges.h"

namespace weir::archive {
namespace {

template <typename Range>
std::vector<Range> merge_ranges(std::vector<Range> ranges) {
  std::sort(ranges.begin(), ranges.end());
  std::vector<Range> merged;
  for (const Range& range : ranges) {
    if (range.last < range.first) continue;
    if (merged.empty() || merged.back().last < range.first) {
      merged.push_back(range);
    } else {
      merged.back().last = std::max(merged.back().last, range.last);
    }
  }
  return merged;
}

Filter join_filters(Filter::Kind kind, std::vector<Filter> children) {
  if (children.size() == 1) return std::move(children.front());
  return {.kind = kind, .children = std::move(children)};
}

}  // namespace

Filter Filter::all_of(std::vector<Filter> children) {
  return join_filters(Kind::all_of, std::move(children));
}
Filter Filter::any_of(std::vector<Filter> children) {
  return join_filters(Kind::any_of, std::move(children));
}

Filter Filter::negation(Filter child) {
  Filter filter{.kind = Kind::negation};
  filter.children.push_back(std::move(child));
  return filter;
}

Filter Filter::number_in(Field field, std::vector<NumberRange> ranges) {
  return {.kind = Kind::numbers, .field = field, .numbers = merge_ranges(std::move(ranges))};
}

Filter Filter::address_in(Field field, std::vector<AddressRange> ranges) {
  return {.kind = Kind::addresses, .field = field, .addresses = merge_ranges(std::move(ranges))};
}

Filter during(Filter filter, TimeRange range) {
  if (range.until_ms <= 0) return Filter::any_of({});
  std::vector<Filter> terms;
  if (range.since_ms > 0) {
    terms.push_back(Filter::number_in(Field::end, {{static_cast<uint64_t>(range.since_ms), kLargestNumber}}));
  }
  if (range.until_ms != TimeRange().until_ms) {
    terms.push_back(Filter::number_in(Field::start, {{0, static_cast<uint64_t>(range.until_ms - 1)}}));
  }
  terms.push_back(std::move(filter));
  return Filter::all_of(std::move(terms));
}

bool matches(const Filter& filter, const event::FlowRecord& record, uint32_t sid, uint8_t severity) {
  const auto passes = [&](const Filter& child) { return matches(child, record, sid, severity); };
  const auto number = [&]() -> uint64_t {
    if (!is_of_alerts(filter.field)) return number_of(filter.field, record);
    return filter.field == Field::sid ? sid : severity;
  };
  switch (filter.kind) {
    case Filter::Kind::all_of: return std::all_of(filter.children.begin(), filter.children.end(), passes);
    case Filter::Kind::any_of: return std::any_of(filter.children.begin(), filter.children.end(), passes);
    case Filter::Kind::negation: return !passes(filter.children.front());
    case Filter::Kind::numbers: return in_ranges(filter.numbers, number());
    case Filter::Kind::addresses: return in_ranges(filter.addresses, address_of(filter.field, record));
    case Filter::Kind::bits: return (number() & filter.mask) == filter.mask;
  }
  return false;
}

}  // namespace weir::archive
