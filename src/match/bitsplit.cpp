// The bit-split engine runs HARD's plan in software. Its cost for each byte is the same whatever the text.

#include "bitsplit.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "automaton.h"
#include "hard_grouping.h"
#include "weir/base/text.h"
#include "weir/match/hard.h"

namespace weir::match {
namespace {

class BuiltModule {
 public:
  BuiltModule(std::span<const Literal> literals, const RuleModule& plan, unsigned bits)
      : bits_(bits), folded_(plan.folded), unique_(plan.unique), words_((plan.literals.size() + 63) / 64) {
    for (const uint32_t i : plan.literals) {
      ids_.push_back(literals[i].id);
      longest_ = std::max(longest_, literals[i].text.size());
    }
    for (const auto& keys : split_bits(literals, plan.literals, bits)) {
      Tile& tile = tiles_.emplace_back(Tile{Automaton(keys, bits), {}});
      if (unique_) continue;
      const auto& outputs = tile.automaton.outputs();
      tile.vectors.resize(outputs.size() * words_);
      for (size_t i = 1; i < outputs.size(); ++i) {
        std::copy_n(&tile.vectors[outputs[i].shorter * words_], words_, &tile.vectors[i * words_]);
        for (const uint32_t key : outputs[i].keys)
          tile.vectors[i * words_ + key / 64] |= uint64_t{1} << key % 64;
      }
    }
  }

  template <unsigned Bits>
  void scan(Bytes text, size_t from, Matches& out) const {
    constexpr size_t kTiles = 8 / Bits;
    std::array<uint32_t, kTiles> states{};
    std::array<uint32_t, kTiles> outputs{};
    for (size_t at = from - std::min(from, longest_ - 1); at < text.size(); ++at) {
      const uint8_t byte = folded_ ? ascii_lower(static_cast<char>(text[at])) : text[at];
      bool all = at >= from;
      for (size_t t = 0; t < kTiles; ++t) {
        states[t] = tiles_[t].automaton.next(states[t], byte >> t * Bits & ((1 << Bits) - 1));
        outputs[t] = tiles_[t].automaton.output(states[t]);
        all &= outputs[t] != 0;
      }
      if (all) report(outputs, at + 1, out);
    }
  }

  void export_to(size_t number, FunctionRef<void(const MemoryImage&)> take) const {
    for (size_t t = 0; t < tiles_.size(); ++t)
      take(image_of(tiles_[t], fmt::format("module{}_tile{}", number, t)));
    MemoryImage ids(fmt::format("module{}_ids", number), "id (32 bits) of each literal");
    for (const uint32_t id : ids_) ids.field(id, 32).end_word();
    take(ids);
  }

  size_t longest() const { return longest_; }
  size_t memory() const {
    size_t bytes = ids_.size() * sizeof(uint32_t);
    for (const Tile& tile : tiles_) bytes += tile.automaton.memory() + tile.vectors.size() * sizeof(uint64_t);
    return bytes;
  }

 private:
  struct Tile {
    Automaton automaton;
    std::vector<uint64_t> vectors;  ///< the partial match vector of each output
  };

  static uint32_t only_literal(const Tile& tile, uint32_t output) {
    return tile.automaton.outputs()[output].keys.front();
  }

  void report(std::span<const uint32_t> outputs, uint32_t end, Matches& out) const {
    if (unique_) {
      const uint32_t literal = only_literal(tiles_[0], outputs[0]);
      for (size_t t = 1; t < outputs.size(); ++t) {
        if (only_literal(tiles_[t], outputs[t]) != literal) return;
      }
      out.push_back({ids_[literal], end});
      return;
    }
    for (size_t word = 0; word < words_; ++word) {
      uint64_t full = ~uint64_t{0};
      for (size_t t = 0; t < outputs.size(); ++t) full &= tiles_[t].vectors[outputs[t] * words_ + word];
      for (; full != 0; full &= full - 1) out.push_back({ids_[64 * word + std::countr_zero(full)], end});
    }
  }

  MemoryImage image_of(const Tile& tile, const std::string& name) const {
    const unsigned pointer_bits = std::bit_width(tile.automaton.states() - 1);
    const size_t match_bits = unique_ ? std::bit_width(ids_.size()) : ids_.size();
    MemoryImage image(
        name, fmt::format("{} ({} bits), next state for symbol {} down to 0 ({} bits each); {} input",
                          unique_ ? "literal + 1" : "partial match vector", match_bits, (1 << bits_) - 1,
                          pointer_bits, folded_ ? "lower-cased" : "exact"));
    for (uint32_t state = 0; state < tile.automaton.states(); ++state) {
      const uint32_t output = tile.automaton.output(state);
      if (unique_) image.field(output == 0 ? 0 : only_literal(tile, output) + 1, match_bits);
      for (size_t word = words_; !unique_ && word-- > 0;) {
        image.field(tile.vectors[output * words_ + word], std::min<size_t>(64, match_bits - 64 * word));
      }
      for (unsigned symbol = 1 << bits_; symbol-- > 0;)
        image.field(tile.automaton.next(state, symbol), pointer_bits);
      image.end_word();
    }
    return image;
  }

  unsigned bits_;
  bool folded_;
  bool unique_;
  size_t words_;
  size_t longest_ = 0;
  std::vector<uint32_t> ids_;
  std::vector<Tile> tiles_;
};

template <unsigned Bits>
class BitSplitSet final : public LiteralSet {
 public:
  BitSplitSet(std::span<const Literal> literals, const BitSplitPlan& plan) {
    for (const RuleModule& module : plan.modules) {
      longest_ = std::max(longest_, modules_.emplace_back(literals, module, Bits).longest());
      memory_ += modules_.back().memory();
    }
  }

  void scan(Bytes text, size_t from, Matches& out) const override {
    for (const BuiltModule& module : modules_) module.scan<Bits>(text, from, out);
  }
  size_t longest() const override { return longest_; }
  size_t memory() const override { return memory_; }

 private:
  std::vector<BuiltModule> modules_;
  size_t longest_ = 0;
  size_t memory_ = 0;
};

}  // namespace

std::unique_ptr<LiteralSet> compile_bit_split(std::span<const Literal> literals, const Settings& settings) {
  const BitSplitPlan plan =
      plan_bit_split(literals, settings.bitsplit_bits, settings.bitsplit_groups, Grouping::split_correlated);
  switch (plan.bits) {
    case 1: return std::make_unique<BitSplitSet<1>>(literals, plan);
    case 2: return std::make_unique<BitSplitSet<2>>(literals, plan);
    case 4: return std::make_unique<BitSplitSet<4>>(literals, plan);
    default: return std::make_unique<BitSplitSet<8>>(literals, plan);
  }
}

void export_bit_split(std::span<const Literal> literals, const BitSplitPlan& plan,
                      FunctionRef<void(const MemoryImage&)> take) {
  for (size_t i = 0; i < plan.modules.size(); ++i)
    BuiltModule(literals, plan.modules[i], plan.bits).export_to(i, take);
}

}  // namespace weir::match
