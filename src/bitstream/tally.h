#pragma once

#include <algorithm>
#include <vector>

#include "weir/bitstream/findings.h"

namespace weir::bitstream {

/// The distinct values with their shares, the commonest first.
template <typename T>
std::vector<Common<T>> tally(std::vector<T> values) {
  std::sort(values.begin(), values.end());
  std::vector<Common<T>> shares;
  for (auto run = values.begin(); run != values.end();) {
    const auto end = std::upper_bound(run, values.end(), *run);
    shares.push_back({*run, static_cast<double>(end - run) / values.size()});
    run = end;
  }
  std::stable_sort(shares.begin(), shares.end(),
                   [](const auto& a, const auto& b) { return a.share > b.share; });
  return shares;
}

/// With a share of zero if there are no values.
template <typename T>
Common<T> commonest(const std::vector<T>& values) {
  return values.empty() ? Common<T>{} : tally(values).front();
}

}  // namespace weir::bitstream
