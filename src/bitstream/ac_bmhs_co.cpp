#include "weir/bitstream/ac_bmhs_co.h"

#include <algorithm>

namespace weir::bitstream {

std::vector<uint32_t> code_zero_runs(BitSpan bits) {
  const auto word_at = [&](size_t at) {
    return bits.size() - at < 64 ? bits.word(at) & ~(~uint64_t{0} >> (bits.size() - at)) : bits.word(at);
  };
  size_t ones = 0;
  for (size_t base = 0; base < bits.size(); base += 64) ones += std::popcount(word_at(base));

  // First the place of each 1, taken from a word's cheap low end; then the gaps between them.
  std::vector<uint32_t> symbols(ones + 1);
  ones = 0;
  for (size_t base = 0; base < bits.size(); base += 64) {
    uint64_t word = word_at(base);
    ones += std::popcount(word);
    for (size_t i = ones; word != 0; word &= word - 1)
      symbols[--i] = static_cast<uint32_t>(base + 63 - std::countr_zero(word));
  }
  symbols.back() = static_cast<uint32_t>(bits.size());
  for (size_t i = ones; i > 0; --i) symbols[i] -= symbols[i - 1] + 1;
  return symbols;
}

AcBmhsCo::AcBmhsCo(std::span<const Pattern> patterns) {
  std::vector<std::vector<uint32_t>> coded;
  for (uint32_t i = 0; i < patterns.size(); ++i) {
    BitString bits;
    for (size_t at = 0; at < patterns[i].size(); ++at) bits.push(patterns[i][at].value());
    std::vector<uint32_t> symbols = code_zero_runs(bits.span());
    if (symbols.size() == 1) {
      zero_patterns_.push_back({symbols[0], i});
      continue;
    }
    insert(i, symbols);
    const size_t length = symbols.size() - (symbols.back() == 0);
    min_length_ = coded.empty() ? length : std::min(min_length_, length);
    coded.push_back(std::move(symbols));
  }
  shifts_.fill(min_length_ + 1);
  for (const auto& symbols : coded) limit_shifts(symbols);

  const auto by_symbol = [](const Edge& a, const Edge& b) { return a.symbol < b.symbol; };
  for (Node& node : nodes_) std::sort(node.outputs.begin(), node.outputs.end(), by_symbol);
  std::sort(fake_edges_.begin(), fake_edges_.end(), by_symbol);
  std::sort(zero_patterns_.begin(), zero_patterns_.end(), by_symbol);
}

uint32_t AcBmhsCo::child(uint32_t node, uint32_t symbol) const {
  if (symbol < kDenseSymbols) return nodes_[node].dense[symbol];
  for (const Edge& edge : nodes_[node].sparse) {
    if (edge.symbol == symbol) return edge.target;
  }
  return 0;
}

uint32_t AcBmhsCo::make_child(uint32_t node, uint32_t symbol) {
  if (const uint32_t known = child(node, symbol)) return known;
  const auto made = static_cast<uint32_t>(nodes_.size());
  nodes_.emplace_back();
  if (symbol < kDenseSymbols) {
    nodes_[node].dense[symbol] = made;
  } else {
    nodes_[node].sparse.push_back({symbol, made});
  }
  return made;
}

uint32_t AcBmhsCo::make_fake_child(uint32_t symbol) {
  for (const Edge& edge : fake_edges_) {
    if (edge.symbol == symbol) return edge.target;
  }
  fake_edges_.push_back({symbol, static_cast<uint32_t>(nodes_.size())});
  nodes_.emplace_back();
  return fake_edges_.back().target;
}

void AcBmhsCo::insert(uint32_t pattern, std::span<const uint32_t> symbols) {
  uint32_t node = symbols.back() == 0 ? 0 : make_fake_child(symbols.back());
  for (size_t i = symbols.size() - 2; i > 0; --i) node = make_child(node, symbols[i]);
  nodes_[node].outputs.push_back({symbols[0], pattern});
}

// The paper builds its table from equal symbols only, and so jumps over matches that begin or end in a longer
// run of zeros. A fuzzy symbol must limit the shift of every symbol that is not less than it.
void AcBmhsCo::limit_shifts(std::span<const uint32_t> symbols) {
  const bool ends_fake = symbols.back() != 0;
  if (!ends_fake) symbols = symbols.first(symbols.size() - 1);
  for (uint32_t depth = 1; depth <= min_length_; ++depth) {
    const uint32_t least = std::min(symbols[symbols.size() - depth], kLongRun);
    const bool fuzzy = depth == symbols.size() || (depth == 1 && ends_fake);
    for (uint32_t symbol = least; symbol <= (fuzzy ? kLongRun : least); ++symbol) {
      shifts_[symbol] = std::min(shifts_[symbol], depth);
    }
  }
}

uint64_t AcBmhsCo::scan(BitSpan text, FunctionRef<void(uint32_t pattern, size_t at)> on_match) const {
  const std::vector<uint32_t> symbols = code_zero_runs(text);
  uint64_t comparisons = 0;

  // A pattern of zeros occurs many times in one symbol, which a trie would report once.
  for (size_t i = 0, start = 0; !zero_patterns_.empty() && i < symbols.size(); start += symbols[i++] + 1) {
    for (const Edge& zeros : zero_patterns_) {
      ++comparisons;
      if (symbols[i] < zeros.symbol) break;
      for (size_t skip = 0; skip <= symbols[i] - zeros.symbol; ++skip) on_match(zeros.target, start + skip);
    }
  }
  if (min_length_ == 0) return comparisons;

  // Reads leftwards from symbol `i`, whose 1 is the bit `one`.
  const auto walk = [&](uint32_t node, size_t i, size_t one) {
    for (;; one -= symbols[i--] + 1) {
      ++comparisons;
      for (const Edge& output : nodes_[node].outputs) {
        if (symbols[i] < output.symbol) break;
        on_match(output.target, one - output.symbol);
      }
      node = child(node, symbols[i]);
      if (node == 0 || i == 0) return;
    }
  };

  size_t start = 0;  // the first bit of symbol `passed`
  size_t passed = 0;
  for (size_t i = min_length_ - 1; i < symbols.size();) {
    for (; passed < i; ++passed) start += symbols[passed] + 1;
    const bool is_fake = i + 1 == symbols.size();
    if (!is_fake) walk(0, i, start + symbols[i]);
    // Several fuzzy edges can hold at once, so each is followed.
    for (const Edge& edge : fake_edges_) {
      ++comparisons;
      if (i == 0 || symbols[i] < edge.symbol) break;
      walk(edge.target, i - 1, start - 1);
    }
    if (is_fake) break;
    i += shifts_[std::min(symbols[i + 1], kLongRun)];
  }
  return comparisons;
}

}  // namespace weir::bitstream
