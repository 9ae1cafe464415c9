#include "weir/match/rule_table.h"

#include <algorithm>
#include <limits>

namespace weir::match {

void Hits::clear() {
  literals_.clear();
  if (epoch_ >= std::numeric_limits<uint32_t>::max() - 3) {
    std::fill(stamps_.begin(), stamps_.end(), 0);
    epoch_ = 0;
  }
  epoch_ += 2;
}

void PartialHitTable::record(const Hits& hits, uint64_t end) {
  const std::span<const uint32_t> literals = hits.literals();
  if (literals.empty()) return;
  std::erase_if(entries_, [&hits](const Entry& entry) { return hits.is_fresh(entry.literal); });
  for (const uint32_t literal : literals) {
    if (hits.is_fresh(literal)) entries_.push_back({literal, static_cast<uint32_t>(end)});
  }
}

void PartialHitTable::recall(uint64_t window_start, Hits& hits) {
  std::erase_if(entries_, [window_start](const Entry& entry) {
    return static_cast<int32_t>(entry.end - static_cast<uint32_t>(window_start)) <= 0;
  });
  for (const Entry& entry : entries_) hits.add(entry.literal, false);
}

RuleTable::RuleTable(std::span<const Row> rows, size_t literal_count)
    : starts_(literal_count + 2), waiters_(rows.size()) {
  // A counting sort: starts_[key + 1] is the key's next free place, and ends as the start of the next key.
  for (const Row& row : rows) ++starts_[row.literals[0] + 2];
  for (size_t key = 2; key < starts_.size(); ++key) starts_[key] += starts_[key - 1];
  for (const Row& row : rows)
    waiters_[starts_[row.literals[0] + 1]++] = {row.rule, row.literals[1], row.literals[2]};
}

}  // namespace weir::match
