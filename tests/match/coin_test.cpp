#include <gtest/gtest.h>

#include "coin.h"
#include "samples.h"

namespace weir::match {
namespace {

struct CoinRun {
  Matches matches;
  size_t skipped = 0;
};

CoinRun run_coin(const LiteralSet& set, std::string_view input, size_t cut, const Settings& settings) {
  InflateScratch scratch(settings);
  Inflater inflater;
  const CoinScanner scanner;
  CoinRun run;
  for (size_t at = 0; at < input.size(); at += cut) {
    inflater.feed(as_bytes(input.substr(at, cut)), false, scratch, [&](const Inflated& piece) {
      const size_t known = run.matches.size();
      run.skipped += scanner.scan(set, piece, run.matches);
      for (size_t i = known; i < run.matches.size(); ++i) run.matches[i].end += piece.offset;
      return true;
    });
  }
  run.matches = sorted(run.matches);
  return run;
}

TEST(Coin, EqualsInflatingAndThenScanning) {
  size_t skipped = 0;
  for (uint32_t seed = 0; seed < 16; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(seed == 3 ? 400'000 : 30'000);
    const std::string input = deflate_with_zlib(text);
    const auto literals = sampler.literals(text, 70, seed % 4 == 0 ? 2 : 9, seed % 2 == 0 ? 24 : 400);
    const Matches expected = naive_scan(literals, text);
    for (const Settings& settings : every_engine()) {
      const size_t cut = 1 + sampler.below(std::array<size_t, 3>{100, 3000, 200'000}[sampler.below(3)]);
      const CoinRun run = run_coin(*compile(literals, settings), input, cut, settings);
      ASSERT_EQ(run.matches, expected) << describe(settings) << ", seed " << seed << ", cut " << cut;
      skipped += run.skipped;
    }
  }
  EXPECT_GT(skipped, 100'000);
}

TEST(Coin, FindsALiteralAtEveryPlaceAroundALongBackReference) {
  Sampler sampler(9);
  std::string noise;
  while (noise.size() < 1000) noise += static_cast<char>(sampler.below(256));
  for (size_t gap = 100; gap < 100 + kBlock; gap += 7) {
    const std::string text = noise.substr(0, 500 + gap) + noise.substr(100, 400) + noise.substr(800);
    std::vector<Literal> literals;
    for (uint32_t at = 0; at + 40 <= text.size(); ++at) {
      for (const uint32_t size : {5, 16, 40})
        literals.push_back({std::string_view(text).substr(at, size), false, at});
    }
    const CoinRun run = run_coin(*compile(literals, {}), deflate_with_zlib(text), text.size(), {});
    EXPECT_EQ(run.matches, naive_scan(literals, text));
    EXPECT_GT(run.skipped, 300);
  }
}

TEST(Coin, SkipsNothingWhenItIsOff) {
  const std::string input = deflate_with_zlib(std::string(5000, 'a') + "b");
  const std::vector<Literal> literals{{"ab", false, 1}};
  const auto set = compile(literals, {});
  EXPECT_GT(run_coin(*set, input, 1000, {}).skipped, 4000);
  const CoinRun off = run_coin(*set, input, 1000, {.coin = false});
  EXPECT_EQ(off.skipped, 0);
  EXPECT_EQ(off.matches, (Matches{{1, 5001}}));
}

}  // namespace
}  // namespace weir::match
