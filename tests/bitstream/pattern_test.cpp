#include "weir/bitstream/pattern.h"

#include <gmock/gmock.h>

#include <random>

#include "weir/base/error.h"
#include "weir/bitstream/ac_bmhs_co.h"
#include "weir/bitstream/stream.h"

namespace weir::bitstream {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Matches = std::vector<std::pair<size_t, uint32_t>>;

BitString bits_from(std::string_view digits) {
  BitString bits;
  for (const char digit : digits) bits.push(digit == '1');
  return bits;
}

/// The oracle: every pattern at every position, a bit at a time.
Matches search_naively(const std::vector<Pattern>& patterns, BitSpan text) {
  std::string digits;
  for (size_t at = 0; at < text.size(); ++at) digits += text[at] ? '1' : '0';
  Matches matches;
  for (uint32_t index = 0; index < patterns.size(); ++index) {
    const Pattern& pattern = patterns[index];
    std::string wanted;
    for (size_t i = 0; i < pattern.size(); ++i) wanted += !pattern[i] ? '?' : *pattern[i] ? '1' : '0';
    const size_t size = wanted.size();
    const size_t end =
        pattern.depth == 0 ? text.size() : std::min<size_t>(text.size(), pattern.offset + pattern.depth);
    const char* want = wanted.data();
    const char* have = digits.data();
    for (size_t at = pattern.offset; at + size <= end; ++at) {
      size_t wrong = 0;
      for (size_t i = 0; i < size && wrong <= pattern.errors; ++i)
        wrong += want[i] != '?' && want[i] != have[at + i];
      if (wrong <= pattern.errors) matches.emplace_back(at, index);
    }
  }
  std::sort(matches.begin(), matches.end());
  return matches;
}

Matches search_with(const PatternSet& set, BitSpan text) {
  Matches matches;
  set.scan(text, [&](uint32_t pattern, size_t at) { matches.emplace_back(at, pattern); });
  std::sort(matches.begin(), matches.end());
  return matches;
}

BitString random_text(std::mt19937& random, size_t size) {
  const uint32_t ones_in_1000 = std::array{500, 500, 100, 900, 3}[random() % 5];
  BitString text;
  while (text.size() < size) text.push(random() % 1000 < ones_in_1000);
  return text;
}

/// Cut from the text, often at its very edges, and then disguised.
Pattern random_pattern(std::mt19937& random, BitSpan text, size_t shortest, bool plain) {
  const size_t size = shortest + random() % (random() % 8 == 0 ? 300 : 24);
  const size_t room = text.size() - std::min(text.size(), size);
  const size_t from =
      std::array<size_t, 4>{0, room, random() % (room + 1), random() % (room + 1)}[random() % 4];
  const bool holes = !plain && random() % 3 == 0;
  Pattern pattern;
  for (size_t i = 0; i < size; ++i) {
    const bool bit = (from + i < text.size() && text[from + i]) != (random() % 60 == 0);
    pattern.push(holes && i != size / 2 && random() % 5 == 0 ? std::nullopt : std::optional(bit));
  }
  if (plain) return pattern;
  if (random() % 3 == 0)
    pattern.errors = random() % std::min<size_t>(pattern.fixed_bits(), random() % 4 == 0 ? 20 : 3);
  if (random() % 4 == 0) pattern.offset = from - std::min<size_t>(from, random() % 20) + random() % 2;
  if (random() % 4 == 0) pattern.depth = size + random() % 100;
  return pattern;
}

TEST(Pattern, ReadsBinaryHexAndDontCares) {
  const Pattern pattern = parse_pattern(R"( "0111 1110 ?? 01", offset 96, depth 32, errors 1 )");
  EXPECT_EQ(pattern.size(), 12U);
  EXPECT_EQ(pattern.fixed_bits(), 10U);
  EXPECT_EQ(pattern.argument(), R"("0x7E ??01", offset 96, depth 32, errors 1)");
  EXPECT_EQ(parse_bits("0x7e?1"), parse_bits("0111_1110 ???? 0001"));
  EXPECT_EQ(parse_bits("1|7E 10|0"), parse_bits("1 0x7E10 0"));
}

TEST(Pattern, NamesWhatIsWrong) {
  for (const auto& entry : std::vector<std::pair<std::string, std::string>>{
           {"0101", "in quotes"},
           {"“01”", "curly quotes"},
           {"\"01", "no closing quote"},
           {"\"7E\"", "write hex as"},
           {"\"0x7G\"", "'G' is not a hex digit"},
           {"\"0x 01\"", "0x needs hex digits"},
           {"\"|7E\"", "none closes"},
           {"\"??\"", "at least one"},
           {"\"01\" offset 1", "a comma"},
           {"\"01\", ofset 1", "unknown bits option 'ofset'"},
           {"\"01\", offset -1", "needs a number"},
           {"\"01\", offset 1, offset 2", "twice"},
           {"\"0101\", depth 3", "less than the pattern's 4 bits"},
           {"\"01??\", errors 2", "would match anything"},
           {"\"" + std::string(4097, '1') + "\"", "4096 bits at most"}}) {
    EXPECT_THAT([&] { parse_pattern(entry.first); }, ThrowsMessage<Error>(HasSubstr(entry.second)));
  }
}

TEST(Pattern, ListsTakeBareQuotedAndRuleForms) {
  const auto patterns = parse_pattern_list(
      "# flags (HDLC)\n0x7E, 0101, errors 1\n\"11\", offset 2; 00 # idle\n"
      "alert ether any any -> any any (msg:\"a, b\"; bits:\"0xAB\", depth 8; sid:1;)\n");
  std::vector<std::string> arguments(patterns.size());
  std::transform(patterns.begin(), patterns.end(), arguments.begin(),
                 [](const Pattern& p) { return p.argument(); });
  EXPECT_THAT(arguments, ElementsAre("\"0x7E\"", "\"0x5\", errors 1", "\"11\", offset 2", "\"00\"",
                                     "\"0xAB\", depth 8"));
  EXPECT_THAT([] { parse_pattern_list("01\n02\n"); }, ThrowsMessage<Error>(HasSubstr("line 2")));
}

TEST(AcBmhsCo, CodesZeroRunsAsThePaperDoes) {
  EXPECT_THAT(code_zero_runs(bits_from("000100").span()), ElementsAre(3, 2));
  EXPECT_THAT(code_zero_runs(bits_from("11").span()), ElementsAre(0, 0, 0));
}

TEST(AcBmhsCo, KeepsTheMatchesThatThePapersRulesLose) {
  const auto search = [](std::string_view patterns, std::string_view text) {
    return search_with(PatternSet(parse_pattern_list(patterns), PatternSet::Engine::ac_bmhs_co),
                       bits_from(text).span());
  };
  // The symbol 3 is in no pattern, yet it starts a match: the longest shift would pass it.
  EXPECT_EQ(search("011", "1100011"), (Matches{{4, 0}}));
  // One text symbol satisfies an exact edge and two fuzzy ones.
  EXPECT_EQ(search("1001, 10, 100", "1001"), (Matches{{0, 0}, {0, 1}, {0, 2}}));
  // Zeros occur many times in one symbol.
  EXPECT_EQ(search("00", "10000"), (Matches{{1, 0}, {2, 0}, {3, 0}}));
  // The 1 that coding adds to the text is not there.
  EXPECT_EQ(search("1001", "100"), Matches{});
}

TEST(PatternSet, EveryEngineAgreesWithTheOracle) {
  std::mt19937 random(6);
  size_t total = 0;
  for (int round = 0; round < 250; ++round) {
    SCOPED_TRACE(round);
    const BitString text = random_text(random, random() % (round % 10 == 0 ? 4500 : 700));
    std::vector<Pattern> patterns(1 + random() % 12);
    const size_t shortest = 1 + random() % 30;
    for (Pattern& pattern : patterns) pattern = random_pattern(random, text.span(), shortest, round % 2 == 0);
    const Matches expected = search_naively(patterns, text.span());
    total += expected.size();

    ASSERT_EQ(search_with(PatternSet(patterns, PatternSet::Engine::ac_bmhs_co), text.span()), expected);
    for (const Isa isa : supported_isas()) {
      ASSERT_EQ(search_with(PatternSet(patterns, PatternSet::Engine::bit_parallel, isa), text.span()),
                expected);
    }
    std::vector<uint32_t> present;
    for (uint32_t i = 0; i < patterns.size(); ++i) {
      const auto first = std::find_if(expected.begin(), expected.end(),
                                      [&](const auto& match) { return match.second == i; });
      ASSERT_EQ(find_first(patterns[i], text.span()),
                first == expected.end() ? std::nullopt : std::optional(first->first));
      ASSERT_EQ(parse_pattern(patterns[i].argument()), patterns[i]);
      if (first != expected.end()) present.push_back(i);
    }
    std::vector<uint32_t> indexes = {99};
    PatternSet(patterns).matching(text.span(), indexes);
    ASSERT_EQ(indexes, present);
  }
  EXPECT_GT(total, 10'000U);
}

TEST(StreamScanner, FindsTheSameHoweverTheStreamIsCut) {
  std::mt19937 random(7);
  for (int round = 0; round < 20; ++round) {
    const BitString text = random_text(random, round == 0 ? 40'003 : random() % 3000);
    std::vector<Pattern> patterns(5);
    for (Pattern& pattern : patterns) pattern = random_pattern(random, text.span(), 8, false);
    Matches found;
    const auto note = [&](const StreamScanner::Match& match) { found.emplace_back(match.at, match.pattern); };
    StreamScanner scanner(patterns);
    for (size_t at = 0, size = 0; at < text.size(); at += size) {
      size = std::min<size_t>(text.size() - at, round == 0 ? text.size() : 8 * (1 + random() % 60));
      scanner.push({text.span().bytes().subspan(at / 8), size}, note);
    }
    scanner.finish(note);
    ASSERT_EQ(found, search_naively(patterns, text.span())) << round;
  }
}

}  // namespace
}  // namespace weir::bitstream
