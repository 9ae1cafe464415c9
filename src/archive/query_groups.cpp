#include <numeric>
#include <random>

#include "columns.h"
#include "group_table.h"
#include "scan.h"

namespace weir::archive {
namespace {

size_t key_width(const std::vector<Key>& keys) {
  size_t words = 0;
  for (const Key& key : keys) words += is_address(key.field) ? 2 : 1;
  return words;
}

struct Seen {
  uint64_t first_ms = kLargestNumber;
  uint64_t last_ms = 0;

  void include(const Seen& other) {
    first_ms = std::min(first_ms, other.first_ms);
    last_ms = std::max(last_ms, other.last_ms);
  }
};

/// Calls change(tally, i) on the tally of each row's group, which has been prefetched by then.
template <typename Tally, typename Change>
void update(std::span<Tally> tallies, std::span<const uint32_t> numbers, Change change) {
  constexpr size_t kAhead = 32;
  for (size_t i = 0; i < numbers.size(); ++i) {
    __builtin_prefetch(&tallies[numbers[std::min(i + kAhead, numbers.size() - 1)]], 1);
    change(tallies[numbers[i]], i);
  }
}

/// One thread's groups.
class Aggregator {
 public:
  Aggregator(const Grouping& grouping, Table table, const Limits& limits)
      : grouping_(grouping),
        table_(table),
        limits_(limits),
        with_times_(grouping.with_times || grouping.by == Measure::last_seen),
        ends_(1 +
              std::any_of(grouping.keys.begin(), grouping.keys.end(), [](Key key) { return key.both_ends; })),
        groups_(key_width(grouping.keys), std::random_device()()),
        masked_(2 * ends_ * grouping.keys.size()) {}

  void add(Block& block) {
    std::array<std::vector<Block::Values>, 2> keys;
    for (size_t end = 0; end < ends_; ++end) keys[end] = key_columns(block, end);
    const Block::Values packets = block.values(Column::packets);
    const Block::Values bytes = block.values(Column::bytes);
    const Block::Values starts = with_times_ ? block.values(Column::start) : Block::Values();
    const Block::Values durations = with_times_ ? block.values(Column::duration) : Block::Values();

    for (size_t end = 0; end < ends_; ++end) {
      const std::span<const uint32_t> numbers = number_rows(keys[end], block.size());
      update(std::span(totals_), numbers, [=](Totals& totals, size_t i) {
        totals += {1, packets[i], bytes[i]};
      });
      if (with_times_) {
        update(std::span(seen_), numbers, [=](Seen& seen, size_t i) {
          seen.include({starts[i], starts[i] + durations[i]});
        });
      }
      // A thread meets its alerts in the order of their ids.
      for (size_t i = 0; i < numbers.size() && table_ == Table::alerts; ++i) {
        latest_alerts_[numbers[i]] = alert_id(block.segment().part(), block.row(i));
      }
    }
    all_ += {block.size(), std::accumulate(packets.begin(), packets.end(), uint64_t{0}),
             std::accumulate(bytes.begin(), bytes.end(), uint64_t{0})};
  }

  void absorb(const Aggregator& other) {
    std::vector<std::vector<uint64_t>> words(key_width(grouping_.keys));
    for (size_t first = 0; first < other.groups_.size(); first += kBlockRows) {
      check_limits(limits_);
      const size_t count = std::min<size_t>(kBlockRows, other.groups_.size() - first);
      for (size_t word = 0; word < words.size(); ++word) {
        words[word].clear();
        for (size_t i = 0; i < count; ++i) words[word].push_back(other.groups_.key(first + i)[word]);
      }
      const auto numbers = number_rows({words.begin(), words.end()}, count);
      for (size_t i = 0; i < count; ++i) {
        totals_[numbers[i]] += other.totals_[first + i];
        if (with_times_) seen_[numbers[i]].include(other.seen_[first + i]);
        if (table_ == Table::flows) continue;
        latest_alerts_[numbers[i]] = std::max(latest_alerts_[numbers[i]], other.latest_alerts_[first + i]);
      }
    }
    all_ += other.all_;
  }

  const Totals& all() const { return all_; }

  std::vector<Group> largest() const {
    const auto before = [this](uint32_t a, uint32_t b) {
      if (measure(a) != measure(b)) return measure(a) > measure(b);
      const auto key_a = groups_.key(a);
      const auto key_b = groups_.key(b);
      return std::lexicographical_compare(key_a.begin(), key_a.end(), key_b.begin(), key_b.end());
    };
    std::vector<uint32_t> ranked(groups_.size());
    std::iota(ranked.begin(), ranked.end(), 0);
    if (grouping_.limit != 0 && grouping_.limit < ranked.size()) {
      std::partial_sort(ranked.begin(), ranked.begin() + grouping_.limit, ranked.end(), before);
      ranked.resize(grouping_.limit);
    } else {
      std::sort(ranked.begin(), ranked.end(), before);
    }
    std::vector<Group> groups;
    groups.reserve(ranked.size());
    for (const uint32_t number : ranked) groups.push_back(group(number));
    return groups;
  }

 private:
  std::span<const uint32_t> number_rows(const std::vector<Block::Values>& keys, size_t rows) {
    const auto numbers = groups_.number_rows(keys, rows);
    check_held(limits_, groups_.size(), "groups");
    totals_.resize(groups_.size());
    if (with_times_) seen_.resize(groups_.size());
    if (table_ == Table::alerts) latest_alerts_.resize(groups_.size());
    return numbers;
  }

  std::vector<Block::Values> key_columns(Block& block, size_t end) {
    std::vector<Block::Values> columns;
    auto masked = masked_.begin() + 2 * end * grouping_.keys.size();
    for (const Key& key : grouping_.keys) {
      const Field field = end == 1 && key.both_ends ? far_end_of(key.field) : key.field;
      if (is_address(field)) columns.push_back(block.values(*column_of(field)));
      columns.push_back(block.numbers(field));
      if (is_address(field) && (key.v4_prefix < 32 || key.v6_prefix < 128)) {
        cut_to_prefix(key, std::span(columns).last<2>(), masked[0], masked[1]);
      }
      masked += 2;
    }
    return columns;
  }

  static void cut_to_prefix(const Key& key, std::span<Block::Values, 2> halves, std::vector<uint64_t>& high,
                            std::vector<uint64_t>& low) {
    const Address v6_mask =
        AddressRange::prefix({~uint64_t{0}, ~uint64_t{0}}, std::min<int>(key.v6_prefix, 128)).first;
    const Address v4_mask = AddressRange::prefix(Address::v4(~0U), std::min<int>(key.v4_prefix, 32)).first;
    high.resize(halves[0].size());
    low.resize(high.size());
    for (size_t i = 0; i < high.size(); ++i) {
      const Address address{halves[0][i], halves[1][i]};
      const Address& mask = address.is_v4() ? v4_mask : v6_mask;
      high[i] = address.high & mask.high;
      low[i] = address.low & mask.low;
    }
    halves[0] = high;
    halves[1] = low;
  }

  uint64_t measure(uint32_t number) const {
    switch (grouping_.by) {
      case Measure::flows: return totals_[number].flows;
      case Measure::packets: return totals_[number].packets;
      case Measure::bytes: return totals_[number].bytes;
      case Measure::last_seen: return seen_[number].last_ms;
    }
    return 0;
  }

  Group group(uint32_t number) const {
    Group group{.totals = totals_[number],
                .latest_alert = table_ == Table::alerts ? latest_alerts_[number] : 0};
    if (with_times_) {
      group.first_ms = std::min<uint64_t>(seen_[number].first_ms, kLatestMs);
      group.last_ms = std::min<uint64_t>(seen_[number].last_ms, kLatestMs);
    }
    auto word = groups_.key(number).begin();
    for (const Key& key : grouping_.keys) {
      const uint64_t high = is_address(key.field) ? *word++ : 0;
      group.values.push_back({high, *word++});
    }
    return group;
  }

  const Grouping& grouping_;
  Table table_;
  const Limits& limits_;
  bool with_times_;
  size_t ends_;  ///< how many times each row is counted
  GroupTable groups_;
  // By group. They are apart, and empty unless needed, because the time goes into cache misses on them.
  std::vector<Totals> totals_;
  std::vector<Seen> seen_;
  std::vector<uint64_t> latest_alerts_;
  std::vector<std::vector<uint64_t>> masked_;
  Totals all_;
};

}  // namespace

std::vector<Group> Query::groups(const Grouping& grouping, Totals* all) {
  for (const Key& key : grouping.keys) {
    if (table_ == Table::flows && is_of_alerts(key.field)) {
      throw UsageError("only alerts can be grouped by " + std::string(name_of(key)));
    }
  }
  std::vector<Aggregator> shares(limits_.threads, Aggregator(grouping, table_, limits_));
  scan_in_parallel(archive_.parts(table_), filter_, limits_, explanation_,
                   [&shares](unsigned thread, Scan& scan, const Part& part) {
                     scan.run(part, [&share = shares[thread]](Block& block) { share.add(block); });
                   });
  for (; shares.size() > 1; shares.pop_back()) shares.front().absorb(shares.back());
  if (all != nullptr) *all = shares.front().all();
  return shares.front().largest();
}

}  // namespace weir::archive
