#include <gtest/gtest.h>

#include "coin.h"
#include "paper_coin.h"
#include "samples.h"

namespace weir::match {
namespace {

struct CoinRun {
  Matches matches;
  size_t skipped = 0;
};

CoinRun run_pieces(std::string_view input, size_t cut, InflateScratch& scratch,
                   FunctionRef<size_t(const Inflated&, Matches&)> scan) {
  Inflater inflater;
  CoinRun run;
  for (size_t at = 0; at < input.size(); at += cut) {
    inflater.feed(as_bytes(input.substr(at, cut)), false, scratch, [&](const Inflated& piece) {
      const size_t known = run.matches.size();
      run.skipped += scan(piece, run.matches);
      for (size_t i = known; i < run.matches.size(); ++i) run.matches[i].end += piece.offset;
      return true;
    });
  }
  run.matches = sorted(run.matches);
  return run;
}

CoinRun run_coin(const LiteralSet& set, std::string_view input, size_t cut, const Settings& settings) {
  InflateScratch scratch(settings);
  return run_pieces(input, cut, scratch,
                    [&](const Inflated& piece, Matches& out) { return CoinScanner().scan(set, piece, out); });
}

TEST(Coin, EqualsInflatingAndThenScanning) {
  size_t skipped = 0;
  for (uint32_t seed = 0; seed < 10; ++seed) {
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

// Figure 5 of the paper. Its third pointer, <5,26>, does not give its plain text; <5,25> gives its
// walk-through.
TEST(Coin, ThePapersWorkedExample) {
  constexpr std::string_view kText = "23445677789aa1234bb77890cc3445676dd3567";
  const std::vector<Literal> literals{{"123", false, 1}, {"890", false, 2}, {"4567", false, 3}};
  const Matches expected{{3, 7}, {1, 16}, {2, 24}, {3, 32}};
  CoinWorkspace workspace;
  Tokens tokens{.workspace = &workspace};
  const Inflated piece{.text = as_bytes(kText), .last = true, .tokens = &tokens};
  const DfaSet dfa(literals);

  struct Pointer {
    BackReference reference;
    size_t coin_skips;
    size_t acch_skips;
  };
  size_t coin_skips = 0;
  size_t acch_skips = 0;
  for (const Pointer& pointer :
       {Pointer{{14, 3, 14}, 0, 0}, {{19, 4, 12}, 2, 2}, {{27, 5, 25}, 5, 1}, {{36, 3, 32}, 3, 0}}) {
    const BackReference& reference = pointer.reference;
    ASSERT_EQ(kText.substr(reference.at, reference.length),
              kText.substr(reference.at - reference.distance, reference.length));
    tokens.references.push_back(reference);
    Matches coin;
    Matches acch;
    EXPECT_EQ(PaperScanner(dfa, PaperScanner::Method::coin).scan(piece, coin),
              coin_skips += pointer.coin_skips);
    EXPECT_EQ(PaperScanner(dfa, PaperScanner::Method::acch).scan(piece, acch),
              acch_skips += pointer.acch_skips);
    EXPECT_EQ(sorted(coin), expected);
    EXPECT_EQ(sorted(acch), expected);
  }
  EXPECT_EQ(run_coin(*compile(literals, {}), deflate_with_zlib(kText), 1, {}).matches, expected);
}

TEST(Coin, TheBaselinesAreExactToo) {
  for (uint32_t seed = 0; seed < 24; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(seed == 5 ? 100'000 : 8000);
    const std::string input = deflate_with_zlib(text);
    const auto literals = sampler.literals(text, 40, 1 + seed % 5, seed % 2 == 0 ? 10 : 300);
    const Matches expected = naive_scan(literals, text);
    const DfaSet dfa(literals);
    ASSERT_EQ(run_coin(dfa, input, 500, {}).matches, expected) << seed;
    for (const auto method : {PaperScanner::Method::coin, PaperScanner::Method::acch}) {
      PaperScanner scanner(dfa, method);
      InflateScratch scratch({});
      scratch.list_every_token();
      const CoinRun run = run_pieces(
          input, 500, scratch, [&](const Inflated& piece, Matches& out) { return scanner.scan(piece, out); });
      ASSERT_EQ(run.matches, expected) << seed;
      EXPECT_GT(run.skipped, 0) << seed;
    }
  }
}

TEST(Coin, SkipsNothingWhenItIsOff) {
  std::string text;
  while (text.size() < 5000) text += "edcba";
  const std::string input = deflate_with_zlib(text + "b");
  const std::vector<Literal> literals{{"ab", false, 1}};
  const auto set = compile(literals, {});
  EXPECT_GT(run_coin(*set, input, 1000, {}).skipped, 4000);
  const CoinRun off = run_coin(*set, input, 1000, {.coin = false});
  EXPECT_EQ(off.skipped, 0);
  EXPECT_EQ(off.matches, (Matches{{1, 5001}}));
}

}  // namespace
}  // namespace weir::match
