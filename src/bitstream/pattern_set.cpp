// A pattern that allows k errors is cut into k + 1 pieces, of which a match leaves one intact. An engine
// finds a seed from each piece exactly, and the whole pattern is then checked in place.
#include <algorithm>

#include "sieve.h"
#include "sliced.h"
#include "weir/bitstream/ac_bmhs_co.h"
#include "weir/bitstream/pattern.h"

namespace weir::bitstream {
namespace {

/// A sieve key with fewer fixed bits would hit too often.
constexpr size_t kLeastKeyBits = 8;
/// Fewer patterns than this are searched faster one by one.
constexpr size_t kLeastSieved = 3;
/// So is one that can start at fewer places than this.
constexpr size_t kNarrowWindow = 64;

struct Piece {
  size_t begin;
  size_t end;
};

/// errors + 1 ranges with equal shares of the fixed bits; none if there are too few bits.
std::vector<Piece> cut_into_pieces(const Pattern& pattern) {
  const size_t fixed = pattern.fixed_bits();
  const size_t count = pattern.errors + 1;
  std::vector<Piece> pieces;
  for (size_t at = 0, seen = 0; fixed >= count && at < pattern.size(); ++at) {
    if (!pattern[at]) continue;
    if (seen++ * count / fixed == pieces.size()) pieces.push_back({at, at});
    pieces.back().end = at + 1;
  }
  return pieces;
}

Piece longest_fixed_run(const Pattern& pattern, Piece piece) {
  Piece best{piece.begin, piece.begin};
  for (size_t at = piece.begin, begin = at; at < piece.end; ++at) {
    if (!pattern[at]) {
      begin = at + 1;
    } else if (at + 1 - begin > best.end - best.begin) {
      best = {begin, at + 1};
    }
  }
  return best;
}

/// The window with most fixed bits, and of those the one least like the runs of 0 and 1 that fill real
/// frames.
Piece rarest_key(const Pattern& pattern, Piece piece) {
  const size_t width = std::min(Sieve::kKeyBits, piece.end - piece.begin);
  Piece best{piece.begin, piece.begin + width};
  size_t best_score = 0;
  for (size_t begin = piece.begin; begin + width <= piece.end; ++begin) {
    size_t score = 0;
    for (size_t at = begin; at < begin + width; ++at) {
      if (pattern[at]) score += 4 + (at > begin && pattern[at - 1] == !*pattern[at]);
    }
    if (score > best_score) {
      best_score = score;
      best = {begin, begin + width};
    }
  }
  return best;
}

Pattern bits_of(const Pattern& pattern, Piece piece) {
  Pattern bits;
  for (size_t at = piece.begin; at < piece.end; ++at) bits.push(pattern[at]);
  return bits;
}

/// The seeds of a pattern; none if `engine` does better to search for it alone.
std::vector<Piece> choose_seeds(const Pattern& pattern, PatternSet::Engine engine) {
  std::vector<Piece> seeds = cut_into_pieces(pattern);
  if (engine == PatternSet::Engine::ac_bmhs_co) {
    for (Piece& seed : seeds) seed = longest_fixed_run(pattern, seed);
    return seeds;
  }
  if (pattern.depth != 0 && pattern.depth < pattern.size() + kNarrowWindow) return {};
  for (Piece& seed : seeds) {
    seed = rarest_key(pattern, seed);
    if (bits_of(pattern, seed).fixed_bits() < kLeastKeyBits) return {};
  }
  return seeds;
}

}  // namespace

struct PatternSet::Compiled {
  struct Seed {
    uint32_t pattern;
    uint32_t at;       ///< within the pattern
    uint32_t earlier;  ///< how many seeds of the same pattern come just before this one
    uint32_t whole;    ///< the pattern's size if finding the seed is finding the pattern, else 0
  };

  void scan_seeded(BitSpan text, FunctionRef<void(uint32_t, size_t)> on_match) const {
    const auto on_seed = [&](uint32_t index, size_t at) {
      const Seed& seed = seeds[index];
      if (at < seed.at) return;
      at -= seed.at;
      if (seed.whole != 0 ? at + seed.whole > text.size() : !patterns[seed.pattern].matches_at(text, at))
        return;
      // Of the seeds that a match leaves intact, the first reports it.
      for (uint32_t other = index - seed.earlier; other < index; ++other) {
        if (seed_bits[other].matches_at(text, at + seeds[other].at)) return;
      }
      on_match(seed.pattern, at);
    };
    if (sieve) sieve->scan(text, on_seed);
    if (trie) trie->scan(text, on_seed);
  }

  std::vector<Pattern> patterns;
  std::vector<uint32_t> alone;
  std::vector<Seed> seeds;
  std::vector<Pattern> seed_bits;
  std::optional<Sieve> sieve;
  std::optional<AcBmhsCo> trie;
  Isa isa = Isa::portable;
};

PatternSet::PatternSet(std::vector<Pattern> patterns, Engine engine, Isa isa) {
  auto set = std::make_shared<Compiled>();
  std::vector<std::vector<Piece>> chosen;
  size_t seeded = 0;
  for (const Pattern& pattern : patterns)
    seeded += !chosen.emplace_back(choose_seeds(pattern, engine)).empty();
  const bool use_seeds = seeded >= (engine == Engine::bit_parallel ? kLeastSieved : 1);

  for (uint32_t i = 0; i < patterns.size(); ++i) {
    const Pattern& pattern = patterns[i];
    if (!use_seeds || chosen[i].empty()) {
      set->alone.push_back(i);
      continue;
    }
    for (uint32_t k = 0; k < chosen[i].size(); ++k) {
      const bool whole = set->seed_bits.emplace_back(bits_of(pattern, chosen[i][k])) == pattern;
      set->seeds.push_back({i, static_cast<uint32_t>(chosen[i][k].begin), k,
                            static_cast<uint32_t>(whole ? pattern.size() : 0)});
    }
  }
  if (use_seeds && engine == Engine::bit_parallel) set->sieve.emplace(set->seed_bits);
  if (use_seeds && engine == Engine::ac_bmhs_co) set->trie.emplace(set->seed_bits);
  set->patterns = std::move(patterns);
  set->isa = isa;
  compiled_ = std::move(set);
}

std::span<const Pattern> PatternSet::patterns() const { return compiled_->patterns; }

void PatternSet::scan(BitSpan text, FunctionRef<void(uint32_t pattern, size_t at)> on_match) const {
  compiled_->scan_seeded(text, on_match);
  for (const uint32_t index : compiled_->alone) {
    search_sliced(compiled_->patterns[index], text, compiled_->isa, [&](size_t at) {
      on_match(index, at);
      return true;
    });
  }
}

void PatternSet::matching(BitSpan text, std::vector<uint32_t>& indexes) const {
  indexes.clear();
  const auto note = [&](uint32_t index, size_t /*at*/) {
    const auto place = std::lower_bound(indexes.begin(), indexes.end(), index);
    if (place == indexes.end() || *place != index) indexes.insert(place, index);
  };
  compiled_->scan_seeded(text, note);
  for (const uint32_t index : compiled_->alone) {
    search_sliced(compiled_->patterns[index], text, compiled_->isa, [&](size_t at) {
      note(index, at);
      return false;
    });
  }
}

}  // namespace weir::bitstream
