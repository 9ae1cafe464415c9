#include "sequences.h"

#include <algorithm>
#include <bitset>
#include <cmath>

#include "tally.h"

namespace weir::bitstream {
namespace {

constexpr size_t kHeadBits = Head::kBytes * 8;
constexpr size_t kMostRows = 1024;
constexpr size_t kMostCandidates = 4096;
constexpr size_t kShownPositions = 3;

std::vector<const Head*> spread_over(const std::vector<Head>& sample, size_t most) {
  // A reservoir, since a fixed stride would see only one side of requests and replies.
  std::vector<const Head*> rows(std::min(most, sample.size()));
  Reservoir reservoir(most);
  for (const Head& head : sample) {
    if (const uint64_t slot = reservoir.next_slot(); slot < most) rows[slot] = &head;
  }
  return rows;
}

/// Grows all sequences at once, a bit at a time: the places of a sequence are parted by the bit that follows.
class SequenceGrower {
 public:
  struct Place {
    uint16_t row;
    uint16_t at;
  };
  struct Grown {
    Place place;
    uint32_t length;
    double score;
  };

  SequenceGrower(const std::vector<const Head*>& rows, const MineOptions& options)
      : rows_(rows),
        least_rows_(std::max<size_t>(2, std::ceil(options.support * rows.size()))),
        min_bits_(options.min_bits) {
    std::vector<Place> places;
    for (size_t row = 0; row < rows.size(); ++row) {
      for (size_t at = 0; at < rows[row]->size * 8; ++at) {
        places.push_back({static_cast<uint16_t>(row), static_cast<uint16_t>(at)});
      }
    }
    spare_.resize(places.size());
    grow(places, 0, rows.size(), 0);
    keep_best();
  }

  const std::vector<Grown>& grown() const { return grown_; }
  bool bit(Place place, int distance) const {
    return BitSpan(Bytes(rows_[place.row]->data))[place.at + distance];
  }

 private:
  /// Counts distinct rows among places that come in order of row.
  struct RowCount {
    void add(uint16_t row) { rows += std::exchange(last, row) != row; }
    size_t rows = 0;
    int last = -1;
  };

  void grow(std::span<Place> places, uint32_t length, size_t rows, uint32_t changes) {
    const Place example = places.empty() ? Place{} : places[0];
    std::array<RowCount, 2> left;
    std::array<RowCount, 2> right;
    size_t zeros = 0;
    size_t ones = 0;
    bool at_frame_start = false;
    for (const Place place : places) {
      at_frame_start |= place.at == 0;
      if (place.at != 0) left[bit(place, -1)].add(place.row);
      if (place.at + length == rows_[place.row]->size * 8) continue;
      const bool next = bit(place, static_cast<int>(length));
      right[next].add(place.row);
      (next ? spare_[ones++] : places[zeros++]) = place;
    }
    // If the same bit always comes before, all that starts so is the tail of something longer.
    if (!at_frame_start && (left[0].rows == 0 || left[1].rows == 0)) return;
    std::copy_n(spare_.begin(), ones, places.begin() + zeros);

    const size_t extended = std::max({left[0].rows, left[1].rows, right[0].rows, right[1].rows});
    if (length >= min_bits_ && changes * 4 >= std::min<size_t>(min_bits_, 16) &&
        (extended < least_rows_ || extended * 10 < rows * 9)) {
      // Runs of one bit say little, however long, and a common core says more than a longer, rarer form of
      // it.
      grown_.push_back({example, length, std::pow(rows, 1.5) * (2.0 * changes + length / 4.0)});
      if (grown_.size() == 4 * kMostCandidates) keep_best();
    }
    for (const bool next : {false, true}) {
      if (right[next].rows < least_rows_) continue;
      const bool changed = length > 0 && bit(example, static_cast<int>(length) - 1) != next;
      grow(next ? places.subspan(zeros, ones) : places.first(zeros), length + 1, right[next].rows,
           changes + changed);
    }
  }

  void keep_best() {
    std::stable_sort(grown_.begin(), grown_.end(),
                     [](const Grown& a, const Grown& b) { return a.score > b.score; });
    grown_.resize(std::min(grown_.size(), kMostCandidates));
  }

  const std::vector<const Head*>& rows_;
  size_t least_rows_;
  size_t min_bits_;
  std::vector<Place> spare_;
  std::vector<Grown> grown_;
};

}  // namespace

std::vector<Pattern> frequent_sequences(const std::vector<Head>& sample, const MineOptions& options) {
  if (options.sequences == 0) return {};
  const std::vector<const Head*> rows = spread_over(sample, kMostRows);
  const SequenceGrower grower(rows, options);
  using Cover = std::bitset<kHeadBits>;
  std::vector<Cover> covered(rows.size());
  std::vector<Pattern> chosen;
  for (const auto& grown : grower.grown()) {
    if (chosen.size() == std::min<size_t>(options.sequences, MineOptions::kMostSequences)) break;
    Pattern bits;
    for (uint32_t i = 0; i < grown.length; ++i) bits.push(grower.bit(grown.place, static_cast<int>(i)));
    const Cover shape = ~Cover() >> (kHeadBits - grown.length);
    std::vector<std::pair<size_t, size_t>> places;
    size_t old_bits = 0;
    for (size_t row = 0; row < rows.size(); ++row) {
      const auto at = find_first(bits, rows[row]->bytes());
      if (!at) continue;
      places.emplace_back(row, *at);
      old_bits += (covered[row] >> *at & shape).count();
    }
    if (old_bits * 2 > places.size() * grown.length) continue;
    for (const auto& [row, at] : places) covered[row] |= shape << at;
    chosen.push_back(std::move(bits));
  }
  return chosen;
}

SequenceCensus::SequenceCensus(const std::vector<Head>& sample, const MineOptions& options)
    : options_(options),
      set_(frequent_sequences(sample, options)),
      size_(set_.patterns().size()),
      positions_(size_),
      pairs_(size_ * size_) {
  std::vector<std::vector<int32_t>> distances(pairs_.size());
  for (const Head* head : spread_over(sample, kMostRows)) {
    Positions first;
    const uint64_t present = locate(*head, first);
    for (size_t a = 0; a < size_; ++a) {
      for (size_t b = a + 1; b < size_; ++b) {
        if ((present >> a & present >> b & 1) != 0) distances[a * size_ + b].push_back(first[b] - first[a]);
      }
    }
  }
  for (size_t i = 0; i < pairs_.size(); ++i) pairs_[i].distance = commonest(distances[i]).value;
}

uint64_t SequenceCensus::locate(const Head& head, Positions& first) const {
  uint64_t present = 0;
  set_.scan(head.bytes(), [&](uint32_t index, size_t at) {
    const auto position = static_cast<int32_t>(at);
    first[index] = (present >> index & 1) != 0 ? std::min(first[index], position) : position;
    present |= uint64_t{1} << index;
  });
  return present;
}

void SequenceCensus::count(const Head& head) {
  Positions first;
  for (uint64_t rest = locate(head, first); rest != 0; rest &= rest - 1) {
    const size_t a = std::countr_zero(rest);
    ++positions_[a][first[a]];
    for (uint64_t later = rest; later != 0; later &= later - 1) {
      const size_t b = std::countr_zero(later);
      Pair& pair = pairs_[a * size_ + b];
      ++pair.frames;
      pair.at_distance += first[b] - first[a] == pair.distance;
    }
  }
}

void SequenceCensus::report(Findings& findings) const {
  const auto total = static_cast<double>(findings.frames);
  // The sample may have overrated a sequence near the threshold.
  std::vector<size_t> kept;
  for (size_t i = 0; i < size_; ++i) {
    const uint64_t frames = pairs_[i * size_ + i].frames;
    if (frames == 0 || frames < options_.support * total) continue;
    kept.push_back(i);
    Sequence sequence{set_.patterns()[i], frames, {}};
    for (uint32_t at = 0; at < kHeadBits; ++at) {
      if (positions_[i][at] != 0)
        sequence.positions.push_back({at, static_cast<double>(positions_[i][at]) / frames});
    }
    std::stable_sort(sequence.positions.begin(), sequence.positions.end(),
                     [](const auto& a, const auto& b) { return a.share > b.share; });
    sequence.positions.resize(std::min(kShownPositions, sequence.positions.size()));
    findings.sequences.push_back(std::move(sequence));
  }

  for (uint32_t from = 0; from < kept.size(); ++from) {
    for (uint32_t to = 0; to < kept.size(); ++to) {
      const Pair& pair = pairs_[kept[std::min(from, to)] * size_ + kept[std::max(from, to)]];
      const auto both = static_cast<double>(pair.frames);
      const double confidence = both / findings.sequences[from].frames;
      if (from == to || pair.frames == 0 || both < options_.support * total ||
          confidence < options_.confidence)
        continue;
      findings.associations.push_back(
          {from,
           to,
           both / total,
           confidence,
           confidence * total / findings.sequences[to].frames,
           {from < to ? pair.distance : -pair.distance, pair.at_distance / both}});
    }
  }
  std::stable_sort(
      findings.associations.begin(), findings.associations.end(),
      [](const auto& a, const auto& b) { return a.lift * a.confidence > b.lift * b.confidence; });
}

}  // namespace weir::bitstream
