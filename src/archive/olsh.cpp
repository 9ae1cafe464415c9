#include "olsh.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "weir/base/address.h"

// The paper projects addresses, ports and protocol as they are, so the client's random port outweighs all
// else. Here a flow is first turned to face its service, the end with the lower port, and each dimension is
// scaled by how much it matters. H1 then gathers one service in one direction, and H2 puts its servers, and
// each server's clients, side by side.
namespace weir::archive {
namespace {

constexpr uint32_t kChains = 4093;  // P
constexpr uint64_t kFirstEphemeralPort = 1024;
constexpr uint64_t kProjectionSeed = 11;
constexpr size_t kHashedAtOnce = 512;

using Dimensions = std::array<uint32_t, 4>;

/// floor((a . r + b) / W), with `a` Gaussian: equation 1. W is 1, and the weights carry the scale.
class Projection {
 public:
  Projection(std::mt19937_64& random, const std::array<double, 4>& weights) {
    for (size_t i = 0; i < weights.size(); ++i) a_[i] = std::abs(gaussian(random)) * weights[i];
    b_ = uniform(random);
  }

  uint64_t operator()(const Dimensions& r) const {
    return static_cast<int64_t>(a_[0] * r[0] + a_[1] * r[1] + a_[2] * r[2] + a_[3] * r[3] + b_);
  }

 private:
  // The standard's distributions differ between libraries, and the same flows should give the same archive.
  static double uniform(std::mt19937_64& random) {
    return std::ldexp(static_cast<double>(random() >> 11), -53);
  }
  static double gaussian(std::mt19937_64& random) {
    double sum = -6;
    for (int i = 0; i < 12; ++i) sum += uniform(random);
    return sum;
  }

  std::array<double, 4> a_{};
  double b_ = 0;
};

/// An IPv4 address's four bytes, or a byte for each quarter of an IPv6 address.
Dimensions dimensions_of(const Address& address) {
  const auto fold = [](uint64_t quarter) { return static_cast<uint32_t>(quarter) * 0x9e3779b1 >> 24; };
  if (!address.is_v4()) {
    return {fold(address.high >> 32), fold(address.high), fold(address.low >> 32), fold(address.low)};
  }
  return {byte_of(address.low, 3), byte_of(address.low, 2), byte_of(address.low, 1), byte_of(address.low, 0)};
}

/// Calls take(row, chain, key) for each row: H1, and H2 with the row number below it.
template <typename Take>
void hash_rows(const RowBuffer& rows, Take take) {
  std::mt19937_64 random(kProjectionSeed);
  const Projection of_service(random, {0x1p36, 0x1p22, 0x1p14, 0x1p8});
  const Projection of_address(random, {0x1p37, 0x1p26, 0x1p15, 0x1p4});
  constexpr std::array kHashed{Column::source_high,     Column::source_low,  Column::destination_high,
                               Column::destination_low, Column::source_port, Column::destination_port,
                               Column::protocol};
  std::array<std::array<uint64_t, kHashedAtOnce>, kHashed.size()> values;
  const auto& [source_high, source_low, destination_high, destination_low, source_port, destination_port,
               protocol] = values;

  for (uint32_t first = 0; first < rows.size(); first += kHashedAtOnce) {
    const size_t count = std::min<size_t>(kHashedAtOnce, rows.size() - first);
    for (size_t i = 0; i < kHashed.size(); ++i)
      rows.read(kHashed[i], first, std::span(values[i]).first(count));
    for (size_t i = 0; i < count; ++i) {
      const bool reply = source_port[i] < destination_port[i];
      const std::array<Address, 2> ends{
          {{source_high[i], source_low[i]}, {destination_high[i], destination_low[i]}}};
      const uint64_t service = std::min({source_port[i], destination_port[i], kFirstEphemeralPort});
      const uint64_t h1 = of_service(
          {static_cast<uint32_t>(protocol[i]), static_cast<uint32_t>(service), ends[0].is_v4(), reply});
      const __uint128_t h2 =
          __uint128_t{of_address(dimensions_of(ends[!reply]))} << 48 | of_address(dimensions_of(ends[reply]));
      take(first + i, h1 % kChains, h2 << kRowBits | (first + i));
    }
  }
}

}  // namespace

std::vector<uint32_t> olsh_order(const RowBuffer& rows) {
  // Hashing twice costs less than holding every key twice.
  std::vector<uint32_t> lengths(kChains);
  hash_rows(rows, [&](uint32_t, uint32_t chain, __uint128_t) { ++lengths[chain]; });

  std::vector<uint32_t> longest_first(kChains);
  std::iota(longest_first.begin(), longest_first.end(), 0);
  std::stable_sort(longest_first.begin(), longest_first.end(),
                   [&](uint32_t a, uint32_t b) { return lengths[a] > lengths[b]; });
  std::vector<uint32_t> ends(kChains);
  uint32_t placed = 0;
  for (const uint32_t chain : longest_first) {
    ends[chain] = placed;
    placed += lengths[chain];
  }

  std::vector<__uint128_t> keys(rows.size());
  hash_rows(rows, [&](uint32_t, uint32_t chain, __uint128_t key) { keys[ends[chain]++] = key; });
  for (uint32_t chain = 0; chain < kChains; ++chain) {
    std::sort(keys.begin() + (ends[chain] - lengths[chain]), keys.begin() + ends[chain]);
  }

  std::vector<uint32_t> order(rows.size());
  std::transform(keys.begin(), keys.end(), order.begin(),
                 [](__uint128_t key) { return static_cast<uint32_t>(key) % kMostSegmentRows; });
  return order;
}

}  // namespace weir::archive
