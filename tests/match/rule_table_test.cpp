#include "weir/match/rule_table.h"

#include <gmock/gmock.h>

namespace weir::match {
namespace {

std::vector<std::pair<uint32_t, bool>> woken_by(const RuleTable& table, const Hits& hits) {
  std::vector<std::pair<uint32_t, bool>> woken;
  table.wake(hits, [&woken](uint32_t rule, bool fresh) { woken.emplace_back(rule, fresh); });
  return woken;
}

TEST(RuleTable, ARuleWakesWhileAllItsLiteralsAreInTheWindow) {
  using testing::ElementsAre;
  using testing::IsEmpty;
  using testing::Pair;
  const RuleTable::Row rows[] = {{7, {0, 1, 0}}, {8, {2, 2, 2}}};
  const RuleTable table(rows, 3);
  Hits hits(3);
  PartialHitTable partial;
  // Offsets on both sides of 2^32, where the table's own wrap.
  const uint64_t base = (uint64_t{1} << 32) - 150;
  const auto arrive = [&](std::initializer_list<uint32_t> literals, uint64_t window_start, uint64_t end) {
    hits.clear();
    for (const uint32_t literal : literals) hits.add(literal, true);
    partial.record(hits, base + end);
    partial.recall(base + window_start, hits);
    return woken_by(table, hits);
  };
  EXPECT_THAT(arrive({0}, 0, 100), IsEmpty());
  EXPECT_THAT(arrive({1}, 0, 200), ElementsAre(Pair(7, true)));
  EXPECT_THAT(arrive({}, 99, 300), ElementsAre(Pair(7, false)));
  EXPECT_THAT(arrive({2}, 100, 400), ElementsAre(Pair(8, true)));
}

}  // namespace
}  // namespace weir::match
