#include "weir/bitstream/framing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "weir/base/error.h"

namespace weir::bitstream {
namespace {

/// The share of distances that the learned ones are not expected to explain.
constexpr double kOddDistances = 0.02;
constexpr uint32_t kLastFieldOffset = 192;
constexpr size_t kMostFitted = 1500;
/// Frames of a rare kind disagree with the usual header in many bits at once, so its say is limited.
constexpr double kLeastHeaderWeight = -3;
constexpr double kMostHeaderWeight = 12;

constexpr size_t kMostPending = 4096;
/// Candidates whose fate later ones may still change.
constexpr size_t kUndecided = 256;
constexpr size_t kLookBack = 24;

/// The bits from `at` on, however soon the frame ends.
Head head_at(BitSpan text, size_t at) {
  Head head;
  for (size_t byte = 0; byte < Head::kBytes; byte += 8) store_be(&head.data[byte], text.word(at + byte * 8));
  return head;
}

/// Calls `visit` with each bin of the sorted `excesses` and its count.
template <typename Visit>
void for_each_bin(const std::vector<int64_t>& excesses, unsigned shift, Visit visit) {
  for (size_t begin = 0, end = 0; begin < excesses.size(); begin = end) {
    while (end < excesses.size() && excesses[end] >> shift == excesses[begin] >> shift) ++end;
    visit(excesses[begin] >> shift, static_cast<double>(end - begin));
  }
}

void learn_weights(Framing& framing, const std::vector<Head>& heads) {
  const auto count = static_cast<double>(heads.size());
  double wrong = 0;
  for (const Head& head : heads) wrong += framing.sync.distance(Bytes(head.data), 0);
  framing.bit_error_rate = wrong / (count * framing.sync.fixed_bits());

  for (size_t i = 0; i < Framing::kWeighedBits; ++i) {
    double ones = 0;
    for (const Head& head : heads) ones += BitSpan(Bytes(head.data))[framing.sync.size() + i];
    const double share = std::clamp((ones + 1) / (count + 2), 0.002, 0.998);
    const bool biased = std::abs(share - 0.5) > 2 / std::sqrt(count);
    framing.weights[i][0] = biased ? static_cast<float>(std::log(2 * (1 - share))) : 0;
    framing.weights[i][1] = biased ? static_cast<float>(std::log(2 * share)) : 0;
  }
}

}  // namespace

int64_t Spacing::stated_bits(const Head& head) const {
  if (field.bytes == 0) return 0;
  const auto value =
      static_cast<uint16_t>(BitSpan(Bytes(head.data)).word(field.offset) >> (64 - 8 * field.bytes));
  return 8 * int64_t{field.little_endian ? byte_swap(value) : value};
}

double Spacing::log_chance(const Head& head, uint64_t distance) const {
  const auto bin = bins.find((static_cast<int64_t>(distance) - stated_bits(head)) >> bin_shift);
  return bin == bins.end() ? floor : bin->second;
}

Spacing Spacing::fit(std::span<const Head> heads, std::span<const uint64_t> distances) {
  const size_t stride = distances.size() / kMostFitted + 1;
  const double odd =
      kOddDistances * distances.size() / std::accumulate(distances.begin(), distances.end(), 0.0);
  Spacing best;
  double best_score = -HUGE_VAL;
  const auto consider = [&](LengthField tried) {
    Spacing spacing{tried};
    std::vector<int64_t> excesses;
    for (size_t i = 0; i < distances.size(); i += stride) {
      excesses.push_back(static_cast<int64_t>(distances[i]) - spacing.stated_bits(heads[i]));
    }
    std::sort(excesses.begin(), excesses.end());
    const auto total = static_cast<double>(excesses.size());
    for (unsigned shift = 0; shift <= 12; shift += 2) {
      // Each distance is predicted from the others, so narrow bins gain nothing by being narrow.
      double score = tried.bytes == 0 ? 0 : -0.2 * total - 10;
      for_each_bin(excesses, shift, [&](int64_t /*bin*/, double count) {
        score += count * std::log(odd + (count - 1) / total / (1U << shift));
      });
      if (score <= best_score) continue;
      best_score = score;
      best = {tried, shift, {}, std::log(odd), excesses[excesses.size() / 50]};
      for_each_bin(excesses, shift, [&](int64_t bin, double count) {
        if (count > 1) best.bins[bin] = std::log(odd + (count - 1) / total / (1U << shift));
      });
    }
  };
  consider({});
  for (uint32_t offset = 8; offset <= kLastFieldOffset; ++offset) {
    consider({offset, 1, false});
    consider({offset, 2, false});
    consider({offset, 2, true});
  }
  return best;
}

Framing Framing::learn(BitSpan sample, const Pattern& word) {
  if (word.size() > kWeighedBits) throw Error("a sync word may have 128 bits at most");
  Framing framing;
  framing.sync = word;
  framing.sync.offset = framing.sync.depth = 0;
  if (word.errors == 0 && word.fixed_bits() >= 12)
    framing.sync.errors = std::clamp<uint32_t>(word.fixed_bits() / 8 - 1, 1, 6);

  // The first round knows only the word, and each later one starts from the frames of the last.
  framing.spacing.floor = -std::min(0.5 * word.fixed_bits(), 8.0);
  for (int round = 0; round < 4; ++round) {
    std::vector<Head> heads;
    std::vector<uint64_t> starts;
    const auto collect = [&](const Head& /*cut*/, uint64_t start) {
      if (heads.size() == FrameSample::kRuns * FrameSample::kRunFrames) return;
      heads.push_back(head_at(sample, start));
      starts.push_back(start);
    };
    FrameCutter cutter(framing);
    cutter.push(sample, collect);
    cutter.finish(collect);
    if (heads.empty()) throw Error("the sync word " + word.text() + " is not in the stream");
    if (heads.size() < 3) break;
    learn_weights(framing, heads);
    std::adjacent_difference(starts.begin(), starts.end(), starts.begin());
    framing.spacing = Spacing::fit(heads, std::span(starts).subspan(1));
  }
  return framing;
}

double Framing::weigh(const Head& head) const {
  const BitSpan bits = Bytes(head.data);
  const double rate = std::clamp(bit_error_rate, 1e-3, 0.1);
  const uint32_t wrong = sync.distance(bits, 0);
  double header = 0;
  for (size_t i = 0; i < kWeighedBits; ++i) header += weights[i][bits[sync.size() + i]];
  return (sync.fixed_bits() - wrong) * std::log(2 * (1 - rate)) + wrong * std::log(2 * rate) +
         std::clamp(header, kLeastHeaderWeight, kMostHeaderWeight);
}

FrameCutter::FrameCutter(const Framing& framing)
    : framing_(framing), scanner_({framing.sync}, PatternSet::Engine::bit_parallel, Head::kBytes) {}

void FrameCutter::push(BitSpan chunk, OnFrame on_frame) {
  scanner_.push(chunk, [&](const StreamScanner::Match& match) { add(match, on_frame); });
}

void FrameCutter::finish(OnFrame on_frame) {
  scanner_.finish([&](const StreamScanner::Match& match) { add(match, on_frame); });
  const std::vector<size_t> chain = best_chain();
  for (size_t i = 0; i < chain.size(); ++i) {
    emit(pending_[chain[i]], i + 1 < chain.size() ? pending_[chain[i + 1]].start : scanner_.bits_seen(),
         on_frame);
  }
  pending_.clear();
}

void FrameCutter::add(const StreamScanner::Match& match, OnFrame on_frame) {
  Candidate& candidate = pending_.emplace_back();
  candidate.head = head_at(match.window, match.window_at);
  candidate.start = match.at;
  candidate.weight = framing_.weigh(candidate.head);
  if (pending_.size() < kMostPending) return;

  std::vector<size_t> chain = best_chain();
  constexpr size_t kDecided = kMostPending - kUndecided;
  chain.erase(std::lower_bound(chain.begin(), chain.end(), kDecided), chain.end());
  for (size_t i = 0; i + 1 < chain.size(); ++i)
    emit(pending_[chain[i]], pending_[chain[i + 1]].start, on_frame);
  if (!chain.empty()) {
    // The last frame decided still needs its end, and must head the next chain.
    pending_[0] = pending_[chain.back()];
    pending_[0].weight = 1e6;
  }
  pending_.erase(pending_.begin() + (chain.empty() ? 0 : 1), pending_.begin() + kDecided);
}

// Viterbi's algorithm. A distance that is too long to look back over has the floor's chance.
std::vector<size_t> FrameCutter::best_chain() const {
  constexpr size_t kNone = SIZE_MAX;
  const Spacing& spacing = framing_.spacing;
  std::vector<double> scores(pending_.size());
  std::vector<size_t> before(pending_.size(), kNone);
  size_t leader = kNone;  // the best of those that end before the current one starts
  size_t ended = 0;
  const auto promote = [&] {
    if (scores[ended] > (leader == kNone ? 0 : scores[leader])) leader = ended;
    ++ended;
  };
  for (size_t i = 0; i < pending_.size(); ++i) {
    while (ended < i && pending_[ended].start + framing_.sync.size() <= pending_[i].start) promote();
    // The first frame has no distance to vouch for it, so it pays only what a usual one costs.
    double best = leader == kNone ? std::max(spacing.floor, -0.4 * framing_.sync.fixed_bits())
                                  : scores[leader] + spacing.floor;
    before[i] = leader;
    for (size_t j = ended - std::min(ended, kLookBack); j < ended; ++j) {
      if (scores[j] <= best) continue;
      const double score =
          scores[j] + spacing.log_chance(pending_[j].head, pending_[i].start - pending_[j].start);
      if (score > best) {
        best = score;
        before[i] = j;
      }
    }
    scores[i] = best + pending_[i].weight;
  }
  while (ended < pending_.size()) promote();
  std::vector<size_t> chain;
  for (size_t i = leader; i != kNone; i = before[i]) chain.push_back(i);
  std::reverse(chain.begin(), chain.end());
  return chain;
}

void FrameCutter::emit(const Candidate& frame, uint64_t end, OnFrame on_frame) {
  const Spacing& spacing = framing_.spacing;
  uint64_t bits = end - frame.start;
  // Where frames state their length, the gap after each can be left out.
  const int64_t stated = spacing.stated_bits(frame.head) + spacing.overhead;
  if (spacing.field.bytes != 0 && stated > 0) bits = std::min<uint64_t>(bits, stated);
  const auto length = static_cast<uint32_t>(std::min<uint64_t>(bits / 8, UINT32_MAX));
  on_frame(Head(Bytes(frame.head.data).first(std::min<size_t>(length, Head::kBytes)), length, ++frames_),
           frame.start);
}

}  // namespace weir::bitstream
