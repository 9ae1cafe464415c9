#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include "samples.h"
#include "weir/base/error.h"
#include "weir/base/settings.h"

namespace weir::match {
namespace {

using std::string_view_literals::operator""sv;

Matches scan_all(const LiteralSet& set, std::string_view text, size_t from = 0) {
  Matches matches;
  set.scan(as_bytes(text), from, matches);
  return sorted(matches);
}

TEST(LiteralSet, EveryEngineGivesTheTablesAnswers) {
  struct Case {
    const char* name;
    std::vector<Literal> literals;
    std::string_view text;
    Matches expected;
  };
  const std::vector<Case> cases{
      {"no literals", {}, "abc", {}},
      {"no text", {{"a", false, 1}}, "", {}},
      {"one byte", {{"a", false, 1}}, "aAba", {{1, 1}, {1, 4}}},
      {"overlapping itself", {{"aa", false, 1}}, "aaaa", {{1, 2}, {1, 3}, {1, 4}}},
      {"inside one another",
       {{"he", false, 1}, {"she", false, 2}, {"his", false, 3}, {"hers", false, 4}},
       "ushers",
       {{1, 4}, {2, 4}, {4, 6}}},
      {"one text with three ids",
       {{"password", false, 7}, {"password", false, 8}, {"password", true, 9}},
       "password PASSWORD",
       {{7, 8}, {8, 8}, {9, 8}, {9, 17}}},
      {"only letters fold", {{"[a@\xc1", true, 1}}, "{a@\xc1[a`\xc1[a@\xe1[A@\xc1", {{1, 16}}},
      {"zeros do not match beyond the text", {{"\0\0a"sv, false, 1}, {"a\0"sv, false, 2}}, "a", {}},
      {"nor do long runs of them", {{"\0\0\0\0\0\0\0\0"sv, false, 1}}, "\0\0\0\0\0\0\0"sv, {}},
      {"a run with one rare byte at its end",
       {{"\0\0\0\0\0\0\0\0\0\0\0\x86"sv, false, 1}, {"      ", false, 2}},
       "\0\0\0\0\0\0\0\0\0\0\0\0\x86       "sv,
       {{1, 13}, {2, 19}, {2, 20}}},
      {"the whole text", {{"0123456789abcdefghij", true, 1}}, "0123456789ABCDEFGHIJ", {{1, 20}}},
      {"a miss far from the anchor",
       {{"the the the the the the the Zq#x~9K!vJ&w^7Yp", false, 1}},
       "the tha the the the the the Zq#x~9K!vJ&w^7Yp",
       {}},
  };
  for (const Settings& settings : every_engine()) {
    for (const Case& c : cases) {
      EXPECT_EQ(scan_all(*compile(c.literals, settings), c.text), c.expected)
          << describe(settings) << ": " << c.name;
    }
  }
}

TEST(LiteralSet, EqualsTheNaiveScan) {
  for (uint32_t seed = 0; seed < 48; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(1 + sampler.below(seed % 4 == 0 ? 100 : 3000));
    const size_t shortest = std::array<size_t, 3>{1, 4, 7}[seed % 3];
    const size_t longest = shortest + std::array<size_t, 4>{2, 14, 30, 300}[sampler.below(4)];
    const auto literals =
        sampler.literals(text, 1 + sampler.below(seed % 8 == 1 ? 900 : 120), shortest, longest);
    const size_t from = seed % 2 == 0 ? 0 : sampler.below(text.size() + 1);
    const Matches expected = naive_scan(literals, text, from);
    for (const Settings& settings : every_engine()) {
      ASSERT_EQ(scan_all(*compile(literals, settings), text, from), expected)
          << describe(settings) << ", seed " << seed;
    }
  }
}

TEST(LiteralSet, AStreamFindsEachMatchOnceHoweverItIsCut) {
  for (uint32_t seed = 100; seed < 108; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(2000);
    const auto literals = sampler.literals(text, 80, 2, seed % 2 == 0 ? 12 : 150);
    const Matches expected = naive_scan(literals, text);
    for (const Settings& settings : every_engine()) {
      const auto set = compile(literals, settings);
      Matches found;
      for (size_t at = 0, count = 0; at < text.size(); at += count) {
        count = 1 + sampler.below(seed % 4 < 2 ? 3 : 200);
        const size_t history = std::min(at, set->longest() - 1);
        for (const Match match : scan_all(*set, text.substr(at - history, history + count), history)) {
          found.push_back({match.id, static_cast<uint32_t>(match.end + at - history)});
        }
      }
      ASSERT_EQ(found, expected) << describe(settings) << ", seed " << seed;
    }
  }
}

TEST(LiteralSet, FindsWhatLiesInAndAcrossLongRuns) {
  size_t all_count = 0;
  size_t thinned_count = 0;
  for (uint32_t seed = 0; seed < 30; ++seed) {
    Sampler sampler(seed);
    std::string text;
    while (text.size() < 2000) {
      std::string unit;
      for (size_t n = std::array<size_t, 8>{1, 1, 1, 2, 3, 5, 8, 24}[sampler.below(8)]; n > 0; --n)
        unit += "aA\0 "sv[sampler.below(4)];
      for (size_t n = 1 + sampler.below(sampler.below(8) == 0 ? 2500 : 260) / unit.size(); n > 0; --n)
        text += unit;
    }
    const auto literals = sampler.literals(text, 8 + seed % 3 * 24, 1, seed % 2 == 0 ? 20 : 200);
    const size_t from = sampler.below(2) * sampler.below(text.size());
    const Matches expected = naive_scan(literals, text, from);
    for (const Isa isa : supported_isas()) {
      ASSERT_EQ(scan_all(*compile(literals, {.isa = isa}), text, from), expected)
          << name_of(isa) << ", seed " << seed;
    }

    const Matches thinned = scan_all(*compile(literals, {.thin_runs = true}), text, from);
    all_count += expected.size();
    thinned_count += thinned.size();
    // A gap that has a match left out of it is closed on both sides, and is short.
    std::vector<uint32_t> last_kept(literals.size());
    std::vector<bool> open(literals.size());
    auto kept = thinned.begin();
    for (const Match match : expected) {
      const bool is_kept = kept != thinned.end() && *kept == match;
      if (!is_kept || open[match.id]) {
        ASSERT_GT(last_kept[match.id], 0) << seed;
        ASSERT_LE(match.end - last_kept[match.id], Settings::kThinnedGap) << seed;
      }
      open[match.id] = !is_kept;
      if (is_kept) last_kept[(kept++)->id] = match.end;
    }
    ASSERT_TRUE(kept == thinned.end()) << seed;
    ASSERT_EQ(open, std::vector<bool>(literals.size())) << seed;
  }
  EXPECT_LT(thinned_count, all_count / 2);
}

TEST(LiteralSet, PositionsStayRightInALongText) {
  std::string text(9 * kMiB, '.');
  text.replace(100, 8, "a marker");
  text.replace(text.size() - 8, 8, "a marker");
  const std::vector<Literal> literals{{"a marker", false, 1}};
  EXPECT_EQ(scan_all(*compile(literals, {}), text), (Matches{{1, 108}, {1, 9 * kMiB}}));
}

// Sanitizers do not see masked vector loads; unreadable pages on both sides do.
TEST(LiteralSet, ReadsNothingOutsideTheText) {
  const size_t page = sysconf(_SC_PAGESIZE);
  auto* const pages =
      static_cast<char*>(mmap(nullptr, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  ASSERT_EQ(mprotect(pages + page, page, PROT_READ | PROT_WRITE), 0);
  Sampler sampler(3);
  const std::string source = sampler.text(150);
  const auto literals = sampler.literals(source, 100, 3, 24);
  for (const Settings& settings : every_engine()) {
    const auto set = compile(literals, settings);
    for (size_t size = 0; size <= source.size(); ++size) {
      const Matches expected = scan_all(*set, source.substr(0, size));
      for (char* const start : {pages + page, pages + 2 * page - size}) {
        source.copy(start, size);
        ASSERT_EQ(scan_all(*set, {start, size}), expected);
        ASSERT_EQ(find(as_bytes({start, size}), "not in there", true, settings.isa), kNotFound);
      }
    }
  }
  munmap(pages, 3 * page);
}

TEST(LiteralSet, RefusesAnEmptyLiteral) {
  const std::vector<Literal> literals{{"", false, 4}};
  EXPECT_THROW(compile(literals, {}), Error);
}

TEST(MatchSettings, TheInstructionSetNeverExceedsTheCpu) {
  Settings settings;
  SettingTable table;
  settings.declare(table);
  table.set("match.isa", "portable");
  EXPECT_EQ(settings.isa, Isa::portable);
  table.set("match.isa", "avx512");
  EXPECT_EQ(settings.isa, best_isa());
  EXPECT_THROW(table.set("match.isa", "mmx"), Error);
  EXPECT_THROW(table.set("match.bitsplit.bits", "3"), Error);
}

TEST(Find, GivesTheFirstOccurrence) {
  for (uint32_t seed = 0; seed < 60; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(1 + sampler.below(seed % 3 == 0 ? 2000 : 400));
    for (const Literal& literal : sampler.literals(text, 20, 1, seed % 2 == 0 ? 5 : 90)) {
      const Matches all = naive_scan({&literal, 1}, text);
      const size_t expected = all.empty() ? kNotFound : all.front().end - literal.text.size();
      for (const Isa isa : supported_isas()) {
        ASSERT_EQ(find(as_bytes(text), literal.text, literal.nocase, isa), expected)
            << name_of(isa) << ' ' << seed;
      }
    }
  }
}

TEST(Rarity, PrefersWhatTrafficSeldomHas) {
  EXPECT_GT(rarity("xq7#Zk", false), rarity("Content-Type", false));
  EXPECT_GT(rarity("\x9b\xe3\x77", false), rarity("\0\0\0\0\0\0\0\0"sv, false));
  EXPECT_GT(rarity("evil.exe", false), rarity("evil.exe", true));
  EXPECT_GT(rarity("evil.exe", true), rarity("evil", true));
}

TEST(Rarity, AStockPhraseAddsLittleToAStretch) {
  EXPECT_GE(rarest_stretch("Content-Type: xq7#Zk", false, 0), rarest_stretch("xq7#Zk", false, 0) + 8);
  EXPECT_LT(rarest_stretch("Content-Type", false, 4), rarest_stretch("q7#", false, 4));
  EXPECT_EQ(rarest_stretch("xq7#Zk", false, 100), 0);
}

}  // namespace
}  // namespace weir::match
