#include "dense_filter.h"

#include <algorithm>
#include <cmath>

namespace weir::match {
namespace {

constexpr size_t kMostGroups = 8;
/// Testing one more group costs about as much as this share of positions passing falsely.
constexpr double kCostOfGroup = 0.006;

using PerWidth = std::array<size_t, DenseFilter::kWidth + 1>;

constexpr auto kLinearHashes = [] {
  std::array<std::array<uint8_t, 256>, DenseFilter::kMatrices.size()> hashes{};
  for (size_t h = 0; h < hashes.size(); ++h) {
    for (unsigned byte = 0; byte < 256; ++byte) {
      for (unsigned bit = 0; bit < 7; ++bit) {
        hashes[h][byte] |= (std::popcount(DenseFilter::kMatrices[h] >> 8 * (7 - bit) & byte) & 1) << bit;
      }
    }
  }
  return hashes;
}();

/// How many bytes a window must have for a look-up to apply to it.
constexpr auto kBytesNeeded = [] {
  std::array<size_t, DenseFilter::kLookups.size()> needed{};
  for (size_t n = 0; n < needed.size(); ++n) {
    for (size_t h = 0; h < DenseFilter::kHashedByte.size(); ++h) {
      if ((DenseFilter::kLookups[n] >> h & 1) == 0) continue;
      needed[n] = std::max<size_t>(needed[n], DenseFilter::kHashedByte[h] + 1);
    }
  }
  return needed;
}();

/// The share of random positions that pass when `count` windows are dealt to `buckets`.
double false_share(size_t width, size_t count, size_t buckets) {
  if (count == 0 || width == 1) return 0;
  const double filled = 1 - std::exp(-static_cast<double>(count) / static_cast<double>(128 * buckets));
  const auto lookups =
      std::count_if(kBytesNeeded.begin(), kBytesNeeded.end(), [&](size_t n) { return n <= width; });
  // Text is not random, and one look-up is worth little on it.
  return static_cast<double>(buckets) * std::pow(filled, static_cast<double>(lookups) - (width > 2 ? 1 : 0));
}

struct ColumnPlan {
  size_t groups = 0;
  PerWidth columns{};
  double cost = 0;
};

ColumnPlan plan_columns(const PerWidth& counts, size_t groups) {
  ColumnPlan plan{groups, {}, kCostOfGroup * static_cast<double>(groups)};
  const auto share = [&](size_t width) {
    return false_share(width, counts[width], groups * plan.columns[width]);
  };
  size_t used = 0;
  for (size_t width = 1; width < counts.size(); ++width) used += plan.columns[width] = counts[width] > 0;
  for (; used < DenseFilter::kColumns; ++used) {
    size_t worst = 1;
    for (size_t width = 2; width < counts.size(); ++width)
      worst = share(width) > share(worst) ? width : worst;
    ++plan.columns[worst];
  }
  for (size_t width = 1; width < counts.size(); ++width) plan.cost += share(width);
  return plan;
}

void allow_in_group(DenseFilter::Group& group, uint8_t column, std::span<const DenseWindow> windows) {
  for (size_t n = 0; n < DenseFilter::kLookups.size(); ++n) {
    if (kBytesNeeded[n] > windows.front().width) {
      for (uint8_t& allowed : group.allowed[n]) allowed |= column;
      continue;
    }
    for (const DenseWindow& window : windows) {
      uint8_t index = 0;
      for (unsigned hashes = DenseFilter::kLookups[n]; hashes != 0; hashes &= hashes - 1) {
        const size_t h = std::countr_zero(hashes);
        index ^= kLinearHashes[h][window.bytes[DenseFilter::kHashedByte[h]]];
      }
      group.allowed[n][index] |= column;
    }
  }
}

constexpr size_t kPairOffsets = DenseFilter::kWidth - 1;

void allow_pairs(std::vector<uint8_t>& forbidden, uint8_t column, std::span<const DenseWindow> windows) {
  const auto allow = [&](size_t offset, unsigned first, unsigned second) {
    forbidden[DenseFilter::pair_offset(first | second << 8) + kPairOffsets - 1 - offset] &= ~column;
  };
  for (const DenseWindow& window : windows) {
    for (size_t i = 0; i + 1 < window.width; ++i) allow(i, window.bytes[i], window.bytes[i + 1]);
    if (window.width > 1) continue;
    for (unsigned second = 0; second < 256; ++second) allow(0, window.bytes[0], second);
  }
}

void forbid_all_pairs(std::vector<uint8_t>& forbidden, std::span<const uint8_t> widths) {
  std::array<uint8_t, DenseFilter::kEntrySize> entry{};
  for (size_t column = 0; column < widths.size(); ++column) {
    for (size_t offset = 0; offset == 0 || offset + 1 < widths[column]; ++offset) {
      entry[DenseFilter::kEntryPadding + kPairOffsets - 1 - offset] |= 1 << column;
    }
  }
  forbidden.resize(DenseFilter::kPairs * entry.size() + DenseFilter::kEntryPadding);
  for (size_t at = 0; at + entry.size() <= forbidden.size(); at += entry.size()) {
    std::memcpy(&forbidden[at], entry.data(), entry.size());
  }
}

}  // namespace

std::array<uint8_t, DenseFilter::kColumns> build_dense_filter(std::span<DenseWindow> windows, Isa isa,
                                                              DenseFilter& filter) {
  // Sorted, the windows of a bucket tend to share their first bytes.
  std::sort(windows.begin(), windows.end());
  windows = {windows.begin(), std::unique(windows.begin(), windows.end())};
  PerWidth counts{};
  for (const DenseWindow& window : windows) ++counts[window.width];

  ColumnPlan plan = plan_columns(counts, 1);
  for (size_t groups = 2; isa == Isa::avx512 && groups <= kMostGroups; ++groups) {
    if (plan.cost < kCostOfGroup * static_cast<double>(groups)) break;
    const ColumnPlan other = plan_columns(counts, groups);
    if (other.cost < plan.cost) plan = other;
  }
  std::array<uint8_t, DenseFilter::kColumns> widths{};
  auto next_width = widths.begin();
  for (size_t width = 1; width < counts.size(); ++width)
    next_width = std::fill_n(next_width, plan.columns[width], width);

  if (isa == Isa::avx512) {
    filter.groups.resize(plan.groups);
  } else {
    forbid_all_pairs(filter.forbidden, widths);
  }
  for (size_t column = 0; column < widths.size(); ++column) {
    const size_t width = widths[column];
    for (size_t group = 0; group < plan.groups; ++group) {
      const size_t buckets_left = plan.columns[width] * plan.groups - group;
      const auto bucket = windows.first((counts[width] + buckets_left - 1) / buckets_left);
      if (bucket.empty()) break;
      windows = windows.subspan(bucket.size());
      counts[width] -= bucket.size();
      if (bucket.front().bytes == DenseWindow{}.bytes) filter.blank_columns |= 1 << column;
      if (isa == Isa::avx512) {
        allow_in_group(filter.groups[group], 1 << column, bucket);
      } else {
        allow_pairs(filter.forbidden, 1 << column, bucket);
      }
    }
    --plan.columns[width];
  }
  return widths;
}

}  // namespace weir::match
