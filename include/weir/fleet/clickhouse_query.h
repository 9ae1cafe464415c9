#pragma once

#include <map>
#include <memory>

#include "weir/archive/filter.h"
#include "weir/archive/results.h"

namespace weir::fleet {

class ClickHouse;

/// archive::Query's questions, asked of the tables that a fleet fills. Every call throws Error if the server
/// cannot be reached or refuses.
class ClickHouseQuery {
 public:
  using Clock = std::chrono::steady_clock;

  /// A password that `url` lacks is taken from $CLICKHOUSE_PASSWORD. Throws UsageError for a bad URL.
  ClickHouseQuery(const std::string& url, archive::Table table, const archive::Filter& filter,
                  Clock::time_point deadline = Clock::time_point::max());
  ~ClickHouseQuery();

  uint64_t count();
  void flows(const archive::Ordering& ordering, FunctionRef<void(const event::FlowRecord&)> take);
  void alerts(const archive::Ordering& ordering, FunctionRef<void(const archive::Alert&)> take);
  std::vector<archive::Group> groups(const archive::Grouping& grouping, archive::Totals* all = nullptr);
  /// The rule's message of each group's latest alert, by that alert's id.
  std::map<uint64_t, std::string> messages(const std::vector<archive::Group>& groups);

  /// The statements sent so far.
  const std::vector<std::string>& statements() const { return statements_; }

 private:
  void select(const std::string& statement, FunctionRef<void(std::string_view row)> take);

  std::unique_ptr<ClickHouse> server_;
  archive::Table table_;
  Clock::time_point deadline_;
  std::string condition_;
  std::vector<std::string> statements_;
};

}  // namespace weir::fleet
