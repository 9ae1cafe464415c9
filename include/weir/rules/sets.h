#pragma once

#include <algorithm>
#include <vector>

#include "weir/base/address.h"

namespace weir::rules {

struct PortRange {
  uint16_t first = 0;
  uint16_t last = 0;
};

/// Sorted ranges that do not touch.
template <typename Range, typename Value>
struct RangeSet {
  std::vector<Range> ranges;

  bool contains(const Value& value) const {
    const auto found = std::partition_point(ranges.begin(), ranges.end(),
                                            [&value](const Range& range) { return range.last < value; });
    return found != ranges.end() && found->first <= value;
  }
};

using AddressSet = RangeSet<AddressRange, Address>;
using PortSet = RangeSet<PortRange, uint16_t>;

}  // namespace weir::rules
