#include "holdings.h"

#include <gtest/gtest.h>

namespace weir::engine {
namespace {

struct Holder : flow::Flow {
  Holdings::Place place;
};

TEST(Holdings, TheClassThatHoldsMostLosesItsLongestIdleFlow) {
  Holdings holdings;
  std::array<Holder, 12> flows;
  const auto grow = [&](size_t index, int64_t kibibytes) {
    holdings.update(flows[index], flows[index].place, kibibytes * int64_t{kKiB});
  };
  for (size_t small = 3; small < flows.size(); ++small) grow(small, 10);
  grow(0, 40);
  grow(1, 40);
  EXPECT_EQ(holdings.victim(), nullptr);
  grow(2, 40);
  EXPECT_EQ(holdings.victim(), flows.data());
  grow(0, 0);
  EXPECT_EQ(holdings.victim(), &flows[1]);
  grow(2, 2000);
  EXPECT_EQ(holdings.victim(), &flows[2]);
  holdings.remove(flows[2], flows[2].place);
  EXPECT_EQ(holdings.victim(), nullptr);
  for (size_t small = 3; small < flows.size(); ++small) grow(small, -9);
  grow(1, -39);
  EXPECT_EQ(holdings.victim(), flows.data());
}

}  // namespace
}  // namespace weir::engine
