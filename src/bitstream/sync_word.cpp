// A sync word is a run of fixed bits that recurs far more often than chance allows, at steady distances, and
// before any other such run in its frame. Each frequent 16-bit word is grown into its run, and the runs
// compete.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "sliced.h"
#include "tally.h"
#include "weir/bitstream/framing.h"

namespace weir::bitstream {
namespace {

constexpr unsigned kSeedBits = 16;
constexpr size_t kMostSeeds = 1024;
constexpr int kLongestWord = 64;
/// The bits on either side of an occurrence that are looked at.
constexpr int kReach = 128;
constexpr size_t kMostProfiled = 4000;
constexpr size_t kQuickProfile = 300;
constexpr size_t kMostOccurrences = 1 << 17;
constexpr size_t kLeastOccurrences = 6;
/// From a word inside a frame back towards its start.
constexpr int kMostSteps = 6;
/// In nats: about one in 10^5 for the best of 65,536 words in random bits.
constexpr double kSignificance = 25;

using Places = std::vector<size_t>;

Places places_of(const Pattern& word, BitSpan text, size_t most = kMostOccurrences) {
  Places places;
  search_sliced(word, text, best_isa(), [&](size_t at) {
    if (places.empty() || at >= places.back() + word.size()) places.push_back(at);
    return places.size() < most;
  });
  return places;
}

/// The bits that a short period does not predict. Idle lines and fill bytes have none.
size_t novelty(const Pattern& word) {
  size_t least = word.size();
  for (const size_t period : {1, 2, 4}) {
    size_t surprises = 0;
    for (size_t at = period; at < word.size(); ++at) surprises += word[at] != word[at - period];
    least = std::min(least, surprises);
  }
  return least;
}

/// Whether it has about as many ones as zeros, as a preamble has and padding has not.
bool is_balanced(const Pattern& word) {
  const size_t ones = std::popcount(word.words()[0].value);
  return ones * 3 >= word.size() && ones * 3 <= word.size() * 2;
}

/// The share of ones at each distance from some places.
class Surroundings {
 public:
  Surroundings(BitSpan text, const Places& places) {
    std::array<uint64_t, 3 * kReach> ones{};
    size_t count = 0;
    for (size_t i = 0; i < places.size(); i += places.size() / kMostProfiled + 1) {
      if (places[i] < kReach || places[i] + 2 * kReach > text.size()) continue;
      for (size_t at = 0; at < ones.size(); at += 64) {
        const uint64_t word = text.word(places[i] - kReach + at);
        for (size_t bit = 0; bit < 64; ++bit) ones[at + bit] += word >> (63 - bit) & 1;
      }
      ++count;
    }
    for (size_t at = 0; at < ones.size(); ++at)
      ones_[at] = count == 0 ? 0.5 : static_cast<double>(ones[at]) / count;
  }

  bool bit(int at) const { return ones_[kReach + at] > 0.5; }
  double agreement(int at) const { return 0.5 + std::abs(ones_[kReach + at] - 0.5); }

  /// The run of bits with at least this agreement that covers most of the first `size`.
  std::pair<int, int> run(int size, double least) const {
    std::pair best(0, 0);
    int best_cover = 0;
    for (int at = -kLongestWord, begin = at; at < 2 * kLongestWord; ++at) {
      if (agreement(at) < least) begin = at + 1;
      const int cover = std::min(at + 1, size) - std::max(begin, 0);
      if (cover > 0 && cover >= best_cover) {
        best_cover = cover;
        best = {begin, at + 1};
      }
    }
    return best;
  }

  Pattern word(std::pair<int, int> run) const {
    Pattern bits;
    for (int at = run.first; at < std::min(run.second, run.first + kLongestWord); ++at) bits.push(bit(at));
    // With too many errors allowed, a plain word would match padding.
    if (bits.size() > kSeedBits) bits.errors = std::min((bits.size() - kSeedBits) / 6, novelty(bits) / 5);
    return bits;
  }

  /// Where bytes begin after `from`, modulo 8, if that shows: small numbers have still high bits and lively
  /// low ones.
  std::optional<int> byte_phase(int from) const {
    std::array<double, 8> rise{};
    for (int at = from + 1; at < from + 96; ++at) rise[at & 7] += agreement(at) - agreement(at - 1);
    const auto* best = std::max_element(rise.begin(), rise.end());
    return *best > 0.3 ? std::optional<int>(best - rise.begin()) : std::nullopt;
  }

 private:
  std::array<double, 3 * kReach> ones_{};
};

constexpr double kLooseAgreement = 0.8;
constexpr double kTightAgreement = 0.96;

struct Contender {
  Pattern word;
  size_t count = 0;
  double score = 0;
};

/// The run of fixed bits around `word`; empty if there is none to speak of.
Pattern grow(Pattern word, BitSpan text) {
  // Loosely first, since some occurrences of so short a seed are chance.
  for (const double least : {kLooseAgreement, kTightAgreement}) {
    const Surroundings around(text, places_of(word, text, kQuickProfile));
    word = around.word(around.run(static_cast<int>(word.size()), least));
    if (novelty(word) < 2) return {};
  }
  return word;
}

Contender judge(const Pattern& word, BitSpan text) {
  const Places places = places_of(word, text);
  if (places.size() < kLeastOccurrences) return {};

  const auto count = static_cast<double>(places.size());
  const double spanned = places.size() < kMostOccurrences ? text.size() : places.back();
  const size_t information = 4 * novelty(word) + (is_balanced(word) ? word.size() / 4 : 0);
  const double surplus = std::min(word.size(), information) - std::log2(spanned / count);
  // Chernoff's bound on seeing so many.
  if (surplus < 1 || count * (surplus * std::log(2) - 1 + std::exp2(-surplus)) < kSignificance) return {};

  // Words of a payload come in bursts. The longest gaps are left out, as a line may fall silent.
  Places gaps(places.size());
  std::adjacent_difference(places.begin(), places.end(), gaps.begin());
  std::sort(gaps.begin(), gaps.end());
  gaps.resize(gaps.size() - gaps.size() / 50);
  const double mean = std::accumulate(gaps.begin(), gaps.end(), 0.0) / gaps.size();
  double spread = 0;
  for (const size_t gap : gaps) spread += std::pow(gap / mean - 1, 2) / gaps.size();
  return {word, places.size(), count * std::min(surplus, 12.0) / std::pow(0.1 + spread, 1.5)};
}

std::vector<Pattern> frequent_words(BitSpan text) {
  std::vector<uint32_t> counts(1U << kSeedBits);
  for (size_t at = 0; at + kSeedBits <= text.size(); ++at) ++counts[text.word(at) >> (64 - kSeedBits)];
  std::vector<uint32_t> order(counts.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](uint32_t a, uint32_t b) { return counts[a] > counts[b]; });
  std::vector<Pattern> seeds;
  for (const uint32_t value : order) {
    if (seeds.size() == kMostSeeds ||
        counts[value] < std::max(kLeastOccurrences, 2 * text.size() >> kSeedBits))
      break;
    Pattern seed;
    seed.push(value, kSeedBits);
    if (novelty(seed) >= (is_balanced(seed) ? 2U : 3U)) seeds.push_back(seed);
  }
  return seeds;
}

/// The commonest distance from one of `places` back to the nearest of `earlier`.
Common<size_t> usual_distance_back(const Places& places, const Places& earlier) {
  Places distances;
  for (const size_t at : places) {
    const auto next = std::lower_bound(earlier.begin(), earlier.end(), at);
    if (next != earlier.begin()) distances.push_back(at - next[-1]);
  }
  return commonest(distances);
}

/// A contender that comes before `inner` in its frames: the way back to it is fixed, and the way on round is
/// longer or is not fixed. Null if there is none.
const Contender* find_earlier(const Contender& inner, const std::vector<Contender>& contenders,
                              BitSpan text) {
  const Places inside = places_of(inner.word, text);
  for (const Contender& other : contenders) {
    if (other.count * 10 < inner.count * 8) continue;
    const Places outside = places_of(other.word, text);
    const Common<size_t> back = usual_distance_back(inside, outside);
    if (back.share < 0.7 || back.value < kSeedBits) continue;
    const Common<size_t> round = usual_distance_back(outside, inside);
    if (round.share < 0.5 || round.value > back.value) return &other;
  }
  return nullptr;
}

/// A sync word that is shorter than a seed is found with chance neighbours. Drops each end bit without which
/// the word stands out much more often.
Pattern drop_chance_bits(Pattern word, BitSpan text) {
  const auto excess = [&](const Pattern& bits) {
    return places_of(bits, text).size() - std::ldexp(text.size(), -static_cast<int>(bits.size()));
  };
  for (const size_t first : {0, 1}) {
    while (word.size() > 8 && word.size() <= kSeedBits) {
      Pattern shorter;
      for (size_t at = first; at + 1 < word.size() + first; ++at) shorter.push(word[at]);
      if (excess(shorter) < 1.4 * excess(word)) break;
      word = shorter;
    }
  }
  return word;
}

/// Takes off the idle bits before a run and the leading zeros of the number after it.
Pattern trim_word(const Pattern& word, BitSpan text) {
  const Surroundings around(text, places_of(word, text));
  const auto [first, last] = around.run(static_cast<int>(word.size()), kTightAgreement);
  int begin = first;
  int end = std::min(last, first + 2 * kLongestWord);
  while (end > begin && !around.bit(end - 1)) --end;

  double bias_before = 0;
  for (int at = first - 4; at < first; ++at) bias_before += around.agreement(at) / 4;
  if (bias_before > 0.75) {
    while (begin < end && around.bit(begin) == around.bit(begin - 2)) ++begin;
    // A sync word may itself start like the idle line. Bits that idling explains are wrong more often than
    // the word's own; among the others, whole bytes are the best guess at where it starts.
    double wrong = 0;
    for (int at = begin; at < end; ++at) wrong += (1 - around.agreement(at)) / (end - begin);
    int earliest = begin;
    while (earliest > first && 1 - around.agreement(earliest - 1) <= 3 * wrong + 0.004) --earliest;
    const int whole = begin - ((begin - around.byte_phase(end).value_or(last)) & 7);
    if (whole >= earliest) begin = whole;
  }
  end = std::min(last, end + ((begin - end) & 7));
  Pattern trimmed = end - begin >= 8 ? around.word({begin, end}) : word;
  trimmed.errors = 0;
  return trimmed;
}

}  // namespace

std::optional<Pattern> find_sync_word(BitSpan sample) {
  std::vector<Contender> contenders;
  std::set<std::string> judged;
  std::vector<bool> explained(1U << kSeedBits);
  for (const Pattern& seed : frequent_words(sample)) {
    if (explained[seed.words()[0].value >> (64 - kSeedBits)]) continue;
    const Pattern word = grow(seed, sample);
    if (word.size() == 0 || !judged.insert(word.text()).second) continue;
    Contender contender = judge(word, sample);
    if (contender.score == 0) continue;
    for (size_t at = 0; at + kSeedBits <= contender.word.size(); ++at) {
      explained[contender.word.words()[0].value << at >> (64 - kSeedBits)] = true;
    }
    contenders.push_back(std::move(contender));
  }
  if (contenders.empty()) return std::nullopt;

  std::stable_sort(contenders.begin(), contenders.end(),
                   [](const auto& a, const auto& b) { return a.score > b.score; });
  const Contender* best = &contenders.front();
  for (int step = 0; step < kMostSteps; ++step) {
    const Contender* earlier = find_earlier(*best, contenders, sample);
    if (earlier == nullptr) break;
    best = earlier;
  }
  return trim_word(drop_chance_bits(best->word, sample), sample);
}

}  // namespace weir::bitstream
