#include <gtest/gtest.h>

#include <map>
#include <set>

#include "automaton.h"
#include "hard_grouping.h"
#include "samples.h"
#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/match/cam_model.h"
#include "weir/match/hard.h"

namespace weir::match {
namespace {

/// The words of each exported memory, read as $readmemh would.
struct Memories {
  std::map<std::string, std::vector<std::string>> words;

  void operator()(const MemoryImage& image) {
    auto& lines = words[image.name()];
    for (const std::string_view line : split(image.text(), '\n')) {
      if (!line.empty() && !line.starts_with("//")) lines.emplace_back(line);
    }
  }
  uint64_t bits(const std::string& name, size_t address, size_t low, size_t count) const {
    const std::string& word = words.at(name).at(address);
    uint64_t value = 0;
    for (size_t i = low + count; i-- > low;)
      value = value << 1 | (hex_value(word.at(word.size() - 1 - i / 4)) >> i % 4 & 1);
    return value;
  }
};

std::vector<Literal> exact_literals(std::initializer_list<std::string_view> texts) {
  std::vector<Literal> literals;
  for (const std::string_view text : texts)
    literals.push_back({text, false, static_cast<uint32_t>(literals.size())});
  return literals;
}

TEST(Hard, MemoryFollowsThePapersFormula) {
  const auto literals = exact_literals({"he", "she", "his", "hers"});
  const BitSplitPlan plan = plan_bit_split(literals, 8, 1, Grouping::lexicographic);
  EXPECT_EQ(plan.states(), 10);
  EXPECT_EQ(plan.pointer_bits(), 256 * 4 * 10);
  EXPECT_EQ(plan.match_bits(), 4 * 10);
  EXPECT_EQ(plan.homogeneous_bits(), plan.pointer_bits() + plan.match_bits());
}

TEST(Hard, ASuffixInAnyTileIsNotUnique) {
  // "q" and "a" have the same low four bits.
  const auto literals = exact_literals({"he", "she", "xa", "zxq"});
  const std::vector<uint32_t> all{0, 1, 2, 3};
  EXPECT_EQ(find_unique(split_bits(literals, all, 8)), (std::vector{false, true, true, true}));
  EXPECT_EQ(find_unique(split_bits(literals, all, 4)), (std::vector{false, true, false, true}));
}

TEST(Hard, GroupsLiteralsThatShareStates) {
  const auto literals = exact_literals(
      {"/admin/one", "User-Agent: a", "/admin/two", "User-Agent: bb", "/admin/six", "User-Agent: c"});
  const BitSplitPlan plan = plan_bit_split(literals, 2, 2, Grouping::correlated);
  ASSERT_EQ(plan.modules.size(), 2);
  EXPECT_EQ(std::set(plan.modules[0].literals.begin(), plan.modules[0].literals.end()),
            (std::set<uint32_t>{0, 2, 4}));
  EXPECT_LT(plan.states(), plan_bit_split(literals, 2, 2, Grouping::length_balanced).states());
}

TEST(Hard, EveryPlanHoldsEachLiteralOnceAndCountsItsStates) {
  Sampler sampler(1);
  const std::string text = sampler.text(5000);
  const auto literals = sampler.literals(text, 300, 1, 30);
  for (const Grouping grouping : {Grouping::lexicographic, Grouping::length_balanced, Grouping::correlated,
                                  Grouping::split_correlated}) {
    const BitSplitPlan plan = plan_bit_split(literals, 2, 10, grouping);
    EXPECT_EQ(plan.modules.size(), 10);
    std::vector<int> uses(literals.size());
    for (const RuleModule& module : plan.modules) {
      for (const uint32_t i : module.literals) ++uses[i];
      EXPECT_EQ(module.states[3], Automaton(split_bits(literals, module.literals, 2)[3], 2).states());
    }
    EXPECT_EQ(uses, std::vector<int>(literals.size(), 1));
  }
  EXPECT_THROW(plan_bit_split(literals, 3, 10, Grouping::correlated), Error);
  EXPECT_THROW(plan_bit_split(literals, 2, 0, Grouping::correlated), Error);
}

TEST(Hard, TheExportedTablesFindTheMatches) {
  Sampler sampler(2);
  const std::string text = sampler.text(400);
  const auto literals = sampler.literals(text, 40, 2, 12);
  const BitSplitPlan plan = plan_bit_split(literals, 4, 4, Grouping::split_correlated);
  Memories memories;
  export_bit_split(literals, plan, memories);

  Matches found;
  for (size_t m = 0; m < plan.modules.size(); ++m) {
    const RuleModule& module = plan.modules[m];
    const std::string name = "module" + std::to_string(m);
    std::array<uint64_t, 2> states{};
    for (uint32_t at = 0; at < text.size(); ++at) {
      const uint8_t byte = module.folded ? ascii_lower(text[at]) : text[at];
      std::array<uint64_t, 2> partial{};
      for (size_t t = 0; t < 2; ++t) {
        const std::string tile = name + "_tile" + std::to_string(t);
        const size_t width = std::bit_width(module.states[t] - 1);
        states[t] = memories.bits(tile, states[t], (byte >> 4 * t & 15) * width, width);
        partial[t] = memories.bits(tile, states[t], 16 * width, module.match_width());
        if (module.unique) partial[t] = uint64_t{1} << partial[t] >> 1;
      }
      for (uint64_t full = partial[0] & partial[1]; full != 0; full &= full - 1) {
        found.push_back(
            {static_cast<uint32_t>(memories.bits(name + "_ids", std::countr_zero(full), 0, 32)), at + 1});
      }
    }
  }
  EXPECT_EQ(sorted(found), naive_scan(literals, text));
}

TEST(CamModel, NoCodeMatchesAnother) {
  for (unsigned a = 0; a < 256; ++a) {
    ASSERT_EQ(std::popcount(fixed_ones_code(a)), 5);
    ASSERT_LT(fixed_ones_code(a), 1 << 11);
    for (unsigned b = 0; b < a; ++b) ASSERT_NE(fixed_ones_code(a) & ~fixed_ones_code(b), 0);
  }
}

TEST(CamModel, FindsWhatTheNaiveScanFindsAtEveryDepth) {
  for (uint32_t seed = 0; seed < 16; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(3000);
    const auto literals = sampler.literals(text, 200, 1 + seed % 3, seed % 2 == 0 ? 12 : 90);
    const CamLayout layout(literals, 1 + seed);
    CamMachine machine(layout);
    size_t checked = 0;
    const auto check = [&](Bytes packet, const Matches& matches) {
      checked += packet.size();
      EXPECT_EQ(sorted(matches), naive_scan(literals, as_text(packet))) << "seed " << seed;
    };
    for (size_t at = 0, size = 0; at < text.size(); at += size) {
      size = sampler.below(900);
      machine.push(as_bytes(std::string_view(text).substr(at, size)), check);
    }
    machine.drain(check);
    EXPECT_EQ(checked, text.size());
    EXPECT_EQ(machine.activity().characters, text.size());
  }
}

CamActivity run_two_ports(const CamLayout& layout, std::string_view a, std::string_view b) {
  CamMachine machine(layout);
  const auto ignore = [](Bytes, Matches&) {};
  machine.push(as_bytes(a), ignore);
  machine.push(as_bytes(b), ignore);
  machine.drain(ignore);
  return machine.activity();
}

TEST(CamModel, EnablesOnlyChildrenAndStallsWhenBothPortsNeedPhaseTwo) {
  const CamLayout layout(exact_literals({"abcd", "abce", "axyz", "q"}), 2);
  EXPECT_EQ(layout.phase1_rows, 2);
  EXPECT_EQ(layout.phase2_rows, 3);

  const CamActivity quiet = run_two_ports(layout, "......", "......");
  EXPECT_EQ(quiet.cycles, 6);
  EXPECT_EQ(quiet.phase1_rows, 0);

  const CamActivity busy = run_two_ports(layout, "abcd..", "ax....");
  EXPECT_EQ(busy.phase1_rows, 4);
  EXPECT_EQ(busy.phase2_searches, 2);
  EXPECT_EQ(busy.phase2_rows, 3);
  EXPECT_EQ(busy.matches, 1);
  EXPECT_EQ(busy.stalls, 2);
  EXPECT_EQ(busy.cycles, 8);
  EXPECT_GT(busy.picojoules(), quiet.picojoules());
}

TEST(CamModel, ExportsWholeArraysWithDontCares) {
  Memories memories;
  CamLayout(exact_literals({"abc"}), 2).export_tables(memories);
  EXPECT_EQ(memories.words["phase1_cam"].size(), 64);
  EXPECT_EQ(memories.bits("phase1_cam", 0, 0, 11), fixed_ones_code('b'));
  EXPECT_EQ(memories.words["phase1_cam"][1], "7ff");
  EXPECT_EQ(memories.bits("stage1_sram", 'a', 0, 1), 1);
  EXPECT_EQ(memories.words["phase2_cam"][0].size(), 55);
  EXPECT_EQ(memories.bits("phase2_cam", 0, 198, 22), fixed_ones_code('c') << 11);
}

}  // namespace
}  // namespace weir::match
