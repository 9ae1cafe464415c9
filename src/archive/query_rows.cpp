#include <numeric>
#include <tuple>

#include "scan.h"

// Listing rows. To sort, only a key and a place are kept for each row, and the winners alone are read in
// full.
namespace weir::archive {
namespace {

using event::FlowRecord;

struct RowPlace {
  uint64_t key = 0;
  uint32_t part = 0;
  uint32_t row = 0;

  friend bool operator==(const RowPlace&, const RowPlace&) = default;
  friend bool operator<(const RowPlace& a, const RowPlace& b) {
    return std::tie(a.key, a.part, a.row) < std::tie(b.key, b.part, b.row);
  }
};

class FlowLoader {
 public:
  using Row = FlowRecord;
  static constexpr size_t kLoadedAtOnce = size_t{256} * 1024;

  FlowLoader(Segment&, Explanation&) {}
  void load(Block& block, FunctionRef<void(size_t i, Row& row)> take) {
    records_.clear();
    block.append_records(records_);
    for (size_t i = 0; i < records_.size(); ++i) take(i, records_[i]);
  }

 private:
  std::vector<FlowRecord> records_;
};

class AlertLoader {
 public:
  using Row = Alert;
  static constexpr size_t kLoadedAtOnce = 16 * 1024;

  AlertLoader(Segment& segment, Explanation& explanation) : details_(segment), explanation_(explanation) {}
  void load(Block& block, FunctionRef<void(size_t i, Row& row)> take) {
    std::vector<FlowRecord> records;
    block.append_records(records);
    for (size_t i = 0; i < records.size(); ++i) {
      Alert alert{alert_id(block.segment().part(), block.row(i)), from_micros(records[i].first_ms * 1000),
                  records[i]};
      alert.rule.sid = block.values(Column::sid)[i];
      alert.rule.severity = block.values(Column::severity)[i];
      try {
        details_.read(block.row(i), alert);
      } catch (const Damage& damage) {
        // Who, when and which sid are in the columns, and worth having without the rest.
        note_damage(explanation_, damage.what());
      }
      take(i, alert);
    }
  }

 private:
  AlertDetails details_;
  Explanation& explanation_;
};

/// Reads rows by their places.
template <typename Loader>
class RowFetcher {
 public:
  using Row = typename Loader::Row;

  RowFetcher(const std::vector<Part>& parts, const Limits& limits, Explanation& explanation)
      : parts_(parts), limits_(limits), explanation_(explanation) {}

  /// In the order of `places`, which are distinct; without those that are damaged or gone.
  void fetch(std::span<const RowPlace> places, FunctionRef<void(const Row&)> take) {
    for (; !places.empty(); places = places.subspan(places_.size())) {
      places_ = places.first(std::min(places.size(), Loader::kLoadedAtOnce));
      rows_.assign(places_.size(), std::nullopt);
      std::vector<uint32_t> order(places_.size());
      std::iota(order.begin(), order.end(), 0);
      std::sort(order.begin(), order.end(), [this](uint32_t a, uint32_t b) {
        return std::tie(places_[a].part, places_[a].row) < std::tie(places_[b].part, places_[b].row);
      });
      for_each_run(
          order, [](const RowPlace& place) { return place.part; },
          [this](std::span<const uint32_t> of_part) { fetch_part(of_part); });
      for (const std::optional<Row>& row : rows_) {
        if (row) take(*row);
      }
    }
  }

 private:
  /// Splits `order` where `key_of` changes. Damage costs only the run that it is in.
  template <typename KeyOf, typename Take>
  void for_each_run(std::span<const uint32_t> order, KeyOf key_of, Take take) {
    while (!order.empty()) {
      check_limits(limits_);
      size_t count = 1;
      while (count < order.size() && key_of(places_[order[count]]) == key_of(places_[order[0]])) ++count;
      try {
        take(order.first(count));
      } catch (const Damage& damage) {
        note_damage(explanation_, damage.what());
      }
      order = order.subspan(count);
    }
  }

  void fetch_part(std::span<const uint32_t> order) {
    const auto segment = Segment::open(parts_[places_[order[0]].part], explanation_);
    if (!segment) return;
    while (!order.empty() && places_[order.back()].row >= segment->rows())
      order = order.first(order.size() - 1);
    Loader loader(*segment, explanation_);
    for_each_run(
        order, [](const RowPlace& place) { return place.row / kBlockRows; },
        [&](std::span<const uint32_t> of_block) {
          std::vector<uint16_t> rows;
          for (const uint32_t i : of_block) rows.push_back(places_[i].row % kBlockRows);
          block_.open(*segment, places_[of_block[0]].row / kBlockRows, rows);
          loader.load(block_, [&](size_t i, Row& row) { rows_[of_block[i]] = std::move(row); });
        });
  }

  const std::vector<Part>& parts_;
  const Limits& limits_;
  Explanation& explanation_;
  Block block_;
  std::span<const RowPlace> places_;
  std::vector<std::optional<Row>> rows_;
};

/// Keeps the first rows of an ordering.
class Ranking {
 public:
  Ranking(const Ordering& ordering, const Limits& limits) : ordering_(ordering), limits_(limits) {}

  bool may_place(uint64_t key) const { return !bar_ || (ordering_.descending ? key >= *bar_ : key <= *bar_); }

  void add(Block& block, uint32_t part) {
    const Block::Values keys = block.numbers(*ordering_.by);
    for (size_t i = 0; i < keys.size(); ++i) {
      if (may_place(keys[i])) places_.push_back({keys[i], part, block.row(i)});
    }
    if (places_.size() / 2 >= ordering_.limit) trim();
    check_held(limits_, places_.size(), "rows to sort");
  }

  std::span<const RowPlace> finish() {
    trim();
    std::sort(places_.begin(), places_.end(), before());
    return places_;
  }

 private:
  struct Before {
    bool descending;
    bool operator()(const RowPlace& a, const RowPlace& b) const { return descending ? b < a : a < b; }
  };
  Before before() const { return {ordering_.descending}; }

  void trim() {
    if (ordering_.limit == 0 || places_.size() < ordering_.limit) return;
    std::nth_element(places_.begin(), places_.begin() + (ordering_.limit - 1), places_.end(), before());
    places_.resize(ordering_.limit);
    bar_ = places_.back().key;
  }

  Ordering ordering_;
  const Limits& limits_;
  std::vector<RowPlace> places_;
  std::optional<uint64_t> bar_;  ///< the key of the last row that has a place so far
};

template <typename Loader>
void list_sorted(const std::vector<Part>& parts, const Filter& filter, const Ordering& ordering,
                 const Limits& limits, Explanation& explanation,
                 FunctionRef<void(const typename Loader::Row&)> take) {
  if (is_address(*ordering.by)) throw UsageError("rows are sorted by a number, such as start or bytes");
  const bool by_time = ordering.by == Field::start || ordering.by == Field::end;
  Ranking ranking(ordering, limits);
  Scan scan(filter, limits, explanation);
  for (size_t i = 0; i < parts.size(); ++i) {
    // The newest rows are mostly in the newest segments, and then the names of the others rule them out.
    const size_t number = ordering.descending ? parts.size() - 1 - i : i;
    const TimeRange& span = parts[number].span;
    if (by_time && !ranking.may_place(ordering.descending ? span.until_ms : span.since_ms)) continue;
    scan.run(parts[number], [&](Block& block) { ranking.add(block, number); });
  }
  RowFetcher<Loader>(parts, limits, explanation).fetch(ranking.finish(), take);
}

}  // namespace

void Query::flows(const Ordering& ordering, FunctionRef<void(const FlowRecord&)> take) {
  const std::vector<Part>& parts = archive_.parts(table_);
  if (ordering.by) return list_sorted<FlowLoader>(parts, filter_, ordering, limits_, explanation_, take);

  Scan scan(filter_, limits_, explanation_);
  uint64_t left = ordering.limit == 0 ? kLargestNumber : ordering.limit;
  std::vector<FlowRecord> records;
  std::vector<std::pair<int64_t, uint32_t>> by_start;
  for (auto part = parts.begin(); part != parts.end() && left != 0; ++part) {
    records.clear();
    scan.run(*part, [&records](Block& block) { block.append_records(records); });
    by_start.clear();
    for (const FlowRecord& record : records) by_start.emplace_back(record.first_ms, by_start.size());
    std::sort(by_start.begin(), by_start.end());
    for (size_t i = 0; i < by_start.size() && left != 0; ++i, --left) take(records[by_start[i].second]);
  }
}

void Query::alerts(const Ordering& ordering, FunctionRef<void(const Alert&)> take) {
  const std::vector<Part>& parts = archive_.parts(table_);
  if (ordering.by) return list_sorted<AlertLoader>(parts, filter_, ordering, limits_, explanation_, take);

  Scan scan(filter_, limits_, explanation_);
  RowFetcher<AlertLoader> fetcher(parts, limits_, explanation_);
  uint64_t left = ordering.limit == 0 ? kLargestNumber : ordering.limit;
  for (uint32_t number = 0; number < parts.size() && left != 0; ++number) {
    std::vector<RowPlace> places;
    scan.run(parts[number], [&](Block& block) {
      const Block::Values starts = block.values(Column::start);
      for (size_t i = 0; i < starts.size(); ++i) places.push_back({starts[i], number, block.row(i)});
    });
    std::sort(places.begin(), places.end());
    places.resize(std::min<uint64_t>(places.size(), left));
    left -= places.size();
    fetcher.fetch(places, take);
  }
}

std::vector<Alert> find_alerts(const Archive& archive, std::span<const uint64_t> ids, const Limits& limits) {
  const std::vector<Part>& parts = archive.parts(Table::alerts);
  std::vector<RowPlace> places;
  for (const uint64_t id : ids) {
    const auto after = std::partition_point(parts.begin(), parts.end(),
                                            [id](const Part& part) { return alert_id(part, 0) <= id; });
    if (after == parts.begin() || id - alert_id(after[-1], 0) >= kMostSegmentRows) continue;
    places.push_back({id, static_cast<uint32_t>(after - parts.begin() - 1),
                      static_cast<uint32_t>(id - alert_id(after[-1], 0))});
  }
  std::sort(places.begin(), places.end());
  places.erase(std::unique(places.begin(), places.end()), places.end());

  std::map<uint64_t, Alert> found;
  Explanation unused;
  RowFetcher<AlertLoader>(parts, limits, unused).fetch(places, [&](const Alert& alert) {
    found[alert.id] = alert;
  });
  std::vector<Alert> alerts;
  for (const uint64_t id : ids) {
    if (const auto alert = found.find(id); alert != found.end()) alerts.push_back(alert->second);
  }
  return alerts;
}

}  // namespace weir::archive
