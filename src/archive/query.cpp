#include "weir/archive/query.h"

#include "scan.h"

namespace weir::archive {
namespace {

/// Replaces each test of an alert's field with the ids of the flows whose alerts pass it.
void link_through_alerts(Filter& filter, const Archive& archive, const Limits& limits,
                         Explanation& explanation) {
  for (Filter& child : filter.children) link_through_alerts(child, archive, limits, explanation);
  if (filter.kind != Filter::Kind::numbers || !is_of_alerts(filter.field)) return;
  std::vector<NumberRange> ids;
  Explanation of_alerts;
  Scan scan(filter, limits, of_alerts);
  for (const Part& part : archive.parts(Table::alerts)) {
    scan.run(part, [&](Block& block) {
      for (const uint64_t id : block.values(Column::flow_id)) {
        if (id != 0 && (ids.empty() || ids.back().first != id)) ids.push_back({id, id});
      }
      check_held(limits, ids.size(), "alerted flows");
    });
  }
  for (std::string& message : of_alerts.damage) note_damage(explanation, std::move(message));
  filter = Filter::number_in(Field::flow_id, std::move(ids));
}

/// Finds the span of an axis that a time is in, without a division for each row.
class SpanFinder {
 public:
  explicit SpanFinder(const TimeAxis& axis)
      : axis_(axis), per_ms_(1 / static_cast<double>(axis.step_ms)), last_(axis.count - 1) {
    if (axis.count == 0 || axis.step_ms <= 0 || axis.step_ms > kLatestMs ||
        std::abs(axis.start_ms) > kLatestMs) {
      throw Error("a time axis needs at least one span, of at least a millisecond");
    }
  }

  size_t operator()(uint64_t time) const {
    // Times have 48 bits, so half a millisecond is far more than the rounding error.
    const auto offset = static_cast<double>(static_cast<int64_t>(time - axis_.start_ms));
    return static_cast<int64_t>(std::clamp((offset + 0.5) * per_ms_, 0.0, last_));
  }

 private:
  TimeAxis axis_;
  double per_ms_;
  double last_;
};

}  // namespace

Query::Query(const Archive& archive, Table table, Filter filter, Limits limits)
    : archive_(archive), table_(table), limits_(limits), filter_(std::move(filter)) {
  limits_.threads = std::max(limits_.threads, 1U);
  explanation_.segments = archive.parts(table).size();
  explanation_.damage = archive.damage();
  if (table == Table::flows) link_through_alerts(filter_, archive, limits_, explanation_);
}

uint64_t Query::count() {
  const uint64_t before = explanation_.rows_matched;
  scan_in_parallel(archive_.parts(table_), filter_, limits_, explanation_,
                   [](unsigned, Scan& scan, const Part& part) { scan.count(part); });
  return explanation_.rows_matched - before;
}

std::vector<Totals> Query::histogram(const TimeAxis& axis) {
  const SpanFinder span_of(axis);
  check_held(limits_, axis.count, "spans");
  std::vector<std::vector<Totals>> shares(limits_.threads, std::vector<Totals>(axis.count));
  scan_in_parallel(archive_.parts(table_), filter_, limits_, explanation_,
                   [&](unsigned thread, Scan& scan, const Part& part) {
                     scan.run(part, [span_of, spans = shares[thread].data()](Block& block) {
                       const Block::Values starts = block.values(Column::start);
                       const Block::Values packets = block.values(Column::packets);
                       const Block::Values bytes = block.values(Column::bytes);
                       for (size_t i = 0; i < starts.size(); ++i)
                         spans[span_of(starts[i])] += {1, packets[i], bytes[i]};
                     });
                   });
  for (size_t thread = 1; thread < shares.size(); ++thread) {
    for (size_t i = 0; i < axis.count; ++i) shares[0][i] += shares[thread][i];
  }
  return std::move(shares[0]);
}

std::vector<uint32_t> Query::raster(const Raster& raster) {
  const SpanFinder span_of(raster.time);
  if (raster.bands == 0 || raster.highest < raster.lowest)
    throw Error("a raster needs at least one band of values");
  const size_t cell_count = size_t{raster.bands} * raster.time.count;
  check_held(limits_, cell_count, "cells");
  // Zero, when one band holds every 64-bit value.
  const uint64_t band_height = (raster.highest - raster.lowest) / raster.bands + 1;
  std::vector<std::vector<uint32_t>> shares(limits_.threads, std::vector<uint32_t>(cell_count));
  scan_in_parallel(archive_.parts(table_), filter_, limits_, explanation_,
                   [&](unsigned thread, Scan& scan, const Part& part) {
                     scan.run(part, [&, cells = shares[thread].data()](Block& block) {
                       const Block::Values starts = block.values(Column::start);
                       const Block::Values values = block.numbers(raster.field);
                       for (size_t i = 0; i < starts.size(); ++i) {
                         const uint64_t value = values[i] & raster.mask;
                         if (value < raster.lowest || value > raster.highest) continue;
                         const uint64_t band = band_height == 0 ? 0 : (value - raster.lowest) / band_height;
                         ++cells[band * raster.time.count + span_of(starts[i])];
                       }
                     });
                   });
  for (size_t thread = 1; thread < shares.size(); ++thread) {
    for (size_t i = 0; i < cell_count; ++i) shares[0][i] += shares[thread][i];
  }
  return std::move(shares[0]);
}

std::vector<event::FlowRecord> find_flow(const Archive& archive, const Alert& alert, const Limits& limits) {
  std::vector<event::FlowRecord> records;
  const event::FlowRecord& packet = alert.flow;
  if (packet.flow_id == 0) return records;
  const auto search = [&](Filter near) {
    Query(archive, Table::flows,
          Filter::all_of({std::move(near), Filter::equals(Field::flow_id, packet.flow_id)}), limits)
        .flows({}, [&records](const event::FlowRecord& record) { records.push_back(record); });
  };
  const std::vector<AddressRange> hosts{{packet.source, packet.source},
                                        {packet.destination, packet.destination}};
  search(Filter::all_of(
      {Filter::address_in(Field::source, hosts), Filter::address_in(Field::destination, hosts)}));
  // An ICMP error belongs to a flow between other hosts, which only the time can narrow down.
  if (records.empty() && !ip::has_ports(packet.protocol)) {
    search(during({}, {packet.first_ms - kHourMs, packet.first_ms + kHourMs}));
  }
  return records;
}

}  // namespace weir::archive
