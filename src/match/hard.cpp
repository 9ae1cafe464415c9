#include "weir/match/hard.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bitsplit.h"
#include "hard_grouping.h"
#include "weir/base/error.h"

namespace weir::match {
namespace {

uint64_t pointer_bits_of(size_t states, unsigned bits) {
  return (uint64_t{1} << bits) * std::bit_width(states - 1) * states;
}

/// The literals that may not share a module, each kind as one RuleModule.
std::vector<RuleModule> classify(std::span<const Literal> literals, unsigned bits, bool split_unique) {
  std::vector<RuleModule> kinds;
  for (const bool folded : {false, true}) {
    std::vector<uint32_t> members;
    for (uint32_t i = 0; i < literals.size(); ++i) {
      if (needs_folding(literals[i]) == folded) members.push_back(i);
    }
    const std::vector<bool> is_unique =
        split_unique ? find_unique(split_bits(literals, members, bits)) : std::vector<bool>(members.size());
    for (const bool unique : {true, false}) {
      RuleModule kind{.folded = folded, .unique = unique};
      for (size_t i = 0; i < members.size(); ++i) {
        if (is_unique[i] == unique) kind.literals.push_back(members[i]);
      }
      if (!kind.literals.empty()) kinds.push_back(std::move(kind));
    }
  }
  return kinds;
}

/// Gives each further group to the kind whose memory it would cut most, were its groups equal and disjoint.
std::vector<size_t> share_groups(std::span<const Literal> literals, std::span<const RuleModule> kinds,
                                 unsigned bits, size_t groups) {
  std::vector<double> bytes(kinds.size());
  for (size_t k = 0; k < kinds.size(); ++k) {
    for (const uint32_t i : kinds[k].literals) bytes[k] += static_cast<double>(literals[i].text.size());
  }
  std::vector<size_t> counts(kinds.size(), 1);
  const auto gain = [&](size_t k) {
    if (counts[k] == kinds[k].literals.size()) return 0.0;
    const auto now = static_cast<double>(counts[k]);
    const double narrower = std::log2((now + 1) / now);
    const double vector = static_cast<double>(kinds[k].literals.size()) / (now * (now + 1));
    return bytes[k] * ((1 << bits) * narrower + (kinds[k].unique ? narrower : vector));
  };
  for (size_t used = kinds.size(); used < std::min(groups, literals.size()); ++used) {
    size_t best = 0;
    for (size_t k = 1; k < kinds.size(); ++k) best = gain(k) > gain(best) ? k : best;
    ++counts[best];
  }
  return counts;
}

Groups group_by_order(const std::vector<std::string>& texts, size_t count, bool by_length) {
  std::vector<uint32_t> order(texts.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](uint32_t a, uint32_t b) {
    return by_length ? texts[a].size() > texts[b].size() : texts[a] < texts[b];
  });
  Groups groups(count);
  for (size_t i = 0; i < order.size(); ++i) {
    // Dealt there and back, long and short literals even out.
    const size_t dealt = i / count % 2 == 0 ? i % count : count - 1 - i % count;
    groups[by_length ? dealt : i * count / order.size()].push_back(order[i]);
  }
  return groups;
}

}  // namespace

size_t RuleModule::match_width() const { return unique ? std::bit_width(literals.size()) : literals.size(); }

size_t BitSplitPlan::states() const {
  size_t total = 0;
  for (const RuleModule& module : modules)
    total = std::accumulate(module.states.begin(), module.states.end(), total);
  return total;
}

uint64_t BitSplitPlan::pointer_bits() const {
  uint64_t total = 0;
  for (const RuleModule& module : modules) {
    for (const size_t count : module.states) total += pointer_bits_of(count, bits);
  }
  return total;
}

uint64_t BitSplitPlan::match_bits() const {
  uint64_t total = 0;
  for (const RuleModule& module : modules) {
    for (const size_t count : module.states) total += count * module.match_width();
  }
  return total;
}

uint64_t BitSplitPlan::homogeneous_bits() const {
  size_t most_states = 1;
  size_t widest = 0;
  for (const RuleModule& module : modules) {
    most_states = std::max(most_states, *std::max_element(module.states.begin(), module.states.end()));
    widest = std::max(widest, module.match_width());
  }
  return modules.size() * (8 / bits) * (pointer_bits_of(most_states, bits) + most_states * widest);
}

BitSplitPlan plan_bit_split(std::span<const Literal> literals, unsigned bits, size_t groups,
                            Grouping grouping) {
  if (!is_tile_width(bits)) throw Error("a bit-split automaton reads 1, 2, 4 or 8 bits");
  if (groups < 1 || groups > kMostModules)
    throw Error("the number of groups must be 1 to " + std::to_string(kMostModules));
  const std::vector<RuleModule> kinds = classify(literals, bits, grouping == Grouping::split_correlated);
  const std::vector<size_t> counts = share_groups(literals, kinds, bits, groups);

  BitSplitPlan plan{bits, {}};
  for (size_t k = 0; k < kinds.size(); ++k) {
    const RuleModule& kind = kinds[k];
    const Groups members = grouping >= Grouping::correlated
                               ? group_by_correlation(split_bits(literals, kind.literals, bits), counts[k])
                               : group_by_order(split_bits(literals, kind.literals, 8).front(), counts[k],
                                                grouping == Grouping::length_balanced);
    for (const std::vector<uint32_t>& group : members) {
      RuleModule module{.folded = kind.folded, .unique = kind.unique};
      for (const uint32_t i : group) module.literals.push_back(kind.literals[i]);
      for (const auto& keys : split_bits(literals, module.literals, bits))
        module.states.push_back(count_states(keys));
      plan.modules.push_back(std::move(module));
    }
  }
  return plan;
}

}  // namespace weir::match
