#include "census.h"

#include <algorithm>
#include <numeric>

namespace weir::bitstream {
namespace {

constexpr double kMoreThanKey = 1.2;
/// What a frame of the wrong length counts for, in bytes.
constexpr double kLengthContrast = 1.5;

}  // namespace

void Census::add(const Head& head, const std::bitset<Head::kBytes>& mirrored, bool is_first) {
  ++frames;
  distinct += is_first;
  ++lengths[std::min<size_t>(head.length, lengths.size() - 1)];
  for (size_t i = 0; i < std::min<size_t>(kColumns, head.size); ++i) {
    ++columns[i].values[head[i]];
    columns[i].mirrored += mirrored[i];
  }
}

void Census::total() {
  for (Column& column : columns) {
    const auto& values = column.values;
    column.usual = static_cast<uint8_t>(std::max_element(values.begin(), values.end()) - values.begin());
    column.present = std::accumulate(values.begin(), values.end(), 0);
    column.high_zero = column.low_zero = 0;
    for (size_t half = 0; half < 16; ++half) {
      column.high_zero += values[half];
      column.low_zero += values[half * 16];
    }
  }
}

Census Census::without(const Census& part) const {
  const auto subtract = [](auto& from, const auto& amounts) {
    for (size_t i = 0; i < from.size(); ++i) from[i] -= amounts[i];
  };
  Census rest = *this;
  rest.frames -= part.frames;
  rest.distinct -= part.distinct;
  subtract(rest.lengths, part.lengths);
  for (size_t i = 0; i < kColumns; ++i) {
    subtract(rest.columns[i].values, part.columns[i].values);

    rest.columns[i].mirrored -= part.columns[i].mirrored;
  }
  rest.total();
  return rest;
}

double breaches(const Census& own, const Census& other, size_t from) {
  double broken = 0;
  double renamed = 0;
  int32_t long_enough = other.frames;
  for (size_t i = 0; i < Census::kColumns && own.nearly_all(own.columns[i].present); ++i) {
    const Census::Column& ours = own.columns[i];
    const Census::Column& theirs = other.columns[i];
    long_enough = theirs.present;
    if (i < from || (own.is_address(i) && other.is_address(i))) continue;
    // Single bits are fixed by chance among a few conversations, so only whole bytes and zero halves count.
    if (!own.nearly_all(ours.values[ours.usual])) {
      if (own.nearly_all(ours.high_zero)) broken += theirs.present - theirs.high_zero;
      if (own.nearly_all(ours.low_zero)) broken += theirs.present - theirs.low_zero;
    } else if (ours.usual != 0 && theirs.usual != 0 && other.nearly_all(theirs.values[theirs.usual])) {
      // One constant for another may be just another name, however many bytes it has.
      renamed = std::max<double>(renamed, theirs.present - theirs.values[ours.usual]);
    } else {
      broken += theirs.present - theirs.values[ours.usual];
    }
  }
  const size_t usual = std::max_element(own.lengths.begin(), own.lengths.end() - 1) - own.lengths.begin();
  const int32_t fitting = own.nearly_all(own.lengths[usual]) ? other.lengths[usual] : long_enough;
  return (broken + renamed + kLengthContrast * (other.frames - fitting)) / other.frames;
}

// The weaker side decides, but once it shows more than a key byte the stronger one may help it.
double contrast(const Census& a, const Census& b, size_t from) {
  const auto [weak, strong] = std::minmax({breaches(a, b, from), breaches(b, a, from)});
  return weak < kMoreThanKey ? weak : weak + std::min(strong - weak, kLeastContrast) / 2;
}

}  // namespace weir::bitstream
