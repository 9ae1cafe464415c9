#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

// Phase 3 of the CAM engine: a rule is woken only when all the literals that it needs have been seen.
namespace weir::match {

/// The literals that count as seen for one decision. One thread's scratch; clearing it takes constant time.
class Hits {
 public:
  explicit Hits(size_t literal_count = 0) : stamps_(literal_count) {}

  void clear();

  /// `fresh` says that the literal ends in the bytes that have just come.
  void add(uint32_t literal, bool fresh) {
    uint32_t& stamp = stamps_[literal];
    if (stamp < epoch_) {
      stamp = epoch_;
      literals_.push_back(literal);
    }
    stamp |= fresh ? 1 : 0;
  }

  bool contains(uint32_t literal) const { return stamps_[literal] >= epoch_; }
  bool is_fresh(uint32_t literal) const { return stamps_[literal] > epoch_; }
  std::span<const uint32_t> literals() const { return literals_; }

 private:
  std::vector<uint32_t> stamps_;  ///< the epoch in which it was seen, plus one if fresh
  std::vector<uint32_t> literals_;
  uint32_t epoch_ = 2;
};

/// One stream's memory of where each literal last ended, for as long as rules can still see that place.
class PartialHitTable {
 public:
  /// Notes that the fresh literals of `hits` end at or before `end`.
  void record(const Hits& hits, uint64_t end);
  /// Forgets the literals that ended at or before `window_start`, and adds the others to `hits`.
  void recall(uint64_t window_start, Hits& hits);

  void clear() { entries_.clear(); }
  size_t memory() const { return entries_.capacity() * sizeof(Entry); }

 private:
  struct Entry {
    uint32_t literal;
    uint32_t end;  ///< modulo 2^32; windows are far shorter
  };
  std::vector<Entry> entries_;
};

/// Which rules wait for which literals. Immutable once built.
class RuleTable {
 public:
  static constexpr size_t kMaxLiterals = 3;

  struct Row {
    uint32_t rule = 0;
    /// The row is filed under the first, which should be the rarest. Unused places repeat it.
    std::array<uint32_t, kMaxLiterals> literals{};
  };

  RuleTable() = default;
  RuleTable(std::span<const Row> rows, size_t literal_count);

  /// Calls `woken(rule, fresh)` for each row whose literals are all in `hits`; `fresh` if any of them is.
  template <typename Woken>
  void wake(const Hits& hits, Woken&& woken) const {
    for (const uint32_t key : hits.literals()) {
      for (uint32_t at = starts_[key]; at != starts_[key + 1]; ++at) {
        const Waiter& waiter = waiters_[at];
        if (!hits.contains(waiter.second) || !hits.contains(waiter.third)) continue;
        woken(waiter.rule, hits.is_fresh(key) || hits.is_fresh(waiter.second) || hits.is_fresh(waiter.third));
      }
    }
  }

 private:
  struct Waiter {
    uint32_t rule;
    uint32_t second;
    uint32_t third;
  };
  std::vector<uint32_t> starts_;
  std::vector<Waiter> waiters_;
};

}  // namespace weir::match
