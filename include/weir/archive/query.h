#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <span>

#include "weir/archive/filter.h"
#include "weir/archive/results.h"

namespace weir::archive {

struct Part;

/// An archive as it is at one moment. Opening lists its files and takes no lock, so open one for each
/// request, whether or not a writer is at work. Immutable: any number of threads may query it.
class Archive {
 public:
  /// Throws Error if `directory` is no archive, or one of a later format.
  explicit Archive(const std::string& directory);
  ~Archive();

  /// From the earliest start to past the latest end, in whole seconds; unset if the table is empty.
  std::optional<TimeRange> time_span(Table table) const;

  /// Oldest first.
  const std::vector<Part>& parts(Table table) const;
  /// Stretches of journals that could not be read.
  const std::vector<std::string>& damage() const;

 private:
  struct Listing;
  std::unique_ptr<Listing> listing_;
};

struct Limits {
  std::chrono::steady_clock::time_point deadline = std::chrono::steady_clock::time_point::max();
  const std::atomic<bool>* cancel = nullptr;
  /// For count, groups, histogram and raster. More threads than one inherit the caller's priority.
  unsigned threads = 1;
  /// The groups, rows to sort or contacts of a trace that may be held. A query that needs more throws Error.
  uint64_t most_held = 8'000'000;
};

/// The deadline passed or the flag was set. Both are looked at before each block.
class Cancelled : public Error {
 public:
  using Error::Error;
};

/// The rows of one table that pass a filter; during() adds a time range to it. Each call reads them anew,
/// only from the columns that it needs. Damage is passed over, and named in explanation().
class Query {
 public:
  /// `archive` must outlive the query.
  Query(const Archive& archive, Table table, Filter filter, Limits limits = {});

  uint64_t count();
  /// For the table of flows.
  void flows(const Ordering& ordering, FunctionRef<void(const event::FlowRecord&)> take);
  /// For the table of alerts.
  void alerts(const Ordering& ordering, FunctionRef<void(const Alert&)> take);
  /// Top-N and aggregation. `all`, if given, receives the totals of every row.
  std::vector<Group> groups(const Grouping& grouping, Totals* all = nullptr);
  std::vector<Totals> histogram(const TimeAxis& axis);
  /// Rows counted at [band * time.count + span].
  std::vector<uint32_t> raster(const Raster& raster);

  /// As it is run: for flows, a test of their alerts has become a list of flow ids.
  const Filter& filter() const { return filter_; }
  /// Summed over the calls so far.
  const Explanation& explanation() const { return explanation_; }

 private:
  const Archive& archive_;
  Table table_;
  Explanation explanation_;
  Limits limits_;
  Filter filter_;
};

/// In the order of `ids`, without those that are gone.
std::vector<Alert> find_alerts(const Archive& archive, std::span<const uint64_t> ids,
                               const Limits& limits = {});
/// Both directions of an alert's flow; nothing until the flow has ended.
std::vector<event::FlowRecord> find_flow(const Archive& archive, const Alert& alert,
                                         const Limits& limits = {});

}  // namespace weir::archive
