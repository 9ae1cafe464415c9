#include "mirrors.h"

#include <algorithm>

namespace weir::bitstream {
namespace {

constexpr size_t kLastMirrorByte = 96;
constexpr unsigned kFilterBits = 19;

uint64_t hash_field(const Head& head, size_t at, size_t width) {
  static_assert(kLastMirrorByte + 8 <= Head::kBytes);
  uint64_t hash = 1;
  for (size_t done = 0; done < width; done += 8) {
    const uint64_t word =
        load_be<uint64_t>(&head.data[at + done]) >> (64 - 8 * std::min<size_t>(8, width - done));
    hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
    hash ^= hash >> 29;
  }
  return hash;
}

Mirror test_mirror(const Rows& rows, size_t at, size_t width) {
  std::vector<std::pair<uint64_t, uint64_t>> pairs;
  pairs.reserve(rows.size());
  std::vector<bool> seen(size_t{1} << kFilterBits);
  const auto slot = [](uint64_t a, uint64_t b) {
    return (a * 0xD6E8FEB86659FD93U + b) * 0x9E3779B97F4A7C15U >> (64 - kFilterBits);
  };
  size_t equal = 0;
  size_t present = 0;
  size_t distinct = 0;
  for (const Head* head : rows) {
    if (head->size < at + 2 * width) {
      pairs.emplace_back();
      continue;
    }
    const auto [a, b] =
        pairs.emplace_back(hash_field(*head, at, width), hash_field(*head, at + width, width));
    distinct += !seen[slot(a, b)];
    seen[slot(a, b)] = true;
    equal += a == b;
    ++present;
  }

  Mirror mirror{at, width, std::vector<bool>(rows.size())};
  size_t equal_by_chance = 0;
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto [a, b] = pairs[i];
    mirror.answered[i] = a != b && seen[slot(b, a)];
    equal_by_chance += a != 0 && a == pairs[(i * 7919 + rows.size() / 2) % rows.size()].second;
  }
  // Two unrelated fields with the same few values also come in both orders, but they are as often equal as
  // chance has it. And single bytes with many values meet their reverse by accident.
  const bool unrelated =
      equal_by_chance * 50 >= present && equal * 5 >= equal_by_chance * 2 && equal * 2 <= equal_by_chance * 5;
  if (unrelated || (width == 1 && distinct > 64)) mirror.answered.assign(rows.size(), false);
  return mirror;
}

}  // namespace

std::vector<Mirror> find_mirrors(const Rows& rows) {
  std::vector<std::pair<size_t, Mirror>> candidates;
  for (const size_t width : {16, 8, 6, 4, 3, 2, 1}) {
    for (size_t at = 0; at + 2 * width <= kLastMirrorByte; ++at) {
      Mirror mirror = test_mirror(rows, at, width);
      const size_t answered = std::count(mirror.answered.begin(), mirror.answered.end(), true);
      if (answered >= 4 && answered * 5 >= rows.size() * 2)
        candidates.emplace_back(answered, std::move(mirror));
    }
  }
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  std::vector<Mirror> mirrors;
  for (auto& candidate : candidates) {
    const auto overlaps = [&](const Mirror& other) {
      return other.at < candidate.second.end() && candidate.second.at < other.end();
    };
    if (std::none_of(mirrors.begin(), mirrors.end(), overlaps))
      mirrors.push_back(std::move(candidate.second));
  }
  return mirrors;
}

}  // namespace weir::bitstream
