#pragma once

#include <algorithm>
#include <vector>

namespace weir::archive {

/// The first of sorted, disjoint ranges that ends at or after `value`.
template <typename Range, typename Value>
auto first_reaching(const std::vector<Range>& ranges, const Value& value) {
  return std::partition_point(ranges.begin(), ranges.end(),
                              [&value](const Range& range) { return range.last < value; });
}

template <typename Range, typename Value>
bool in_ranges(const std::vector<Range>& ranges, const Value& value) {
  const auto range = first_reaching(ranges, value);
  return range != ranges.end() && range->first <= value;
}

}  // namespace weir::archive
