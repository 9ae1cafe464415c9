#include "weir/fleet/clickhouse_query.h"

#include <fmt/format.h>

#include "clickhouse.h"
#include "rows.h"
#include "sql.h"

namespace weir::fleet {
namespace {

// An alert's id is the low bits of its row's, so that JavaScript reads it exactly.
constexpr std::string_view kAlertIdSql = "bitAnd(id, 9007199254740991)";

/// FINAL leaves out rows that were delivered twice and are not merged yet.
std::string from_sql(archive::Table table) {
  return table == archive::Table::flows ? "flows FINAL" : "alerts FINAL";
}

std::string limit_sql(uint64_t limit) { return limit == 0 ? "" : fmt::format(" LIMIT {}", limit); }

void require_in_table(archive::Field field, archive::Table table) {
  if (table == archive::Table::flows && archive::is_of_alerts(field)) {
    throw UsageError(fmt::format("flows have no {}; add --alerts", archive::name_of(field)));
  }
}

std::string order_sql(const archive::Ordering& ordering, archive::Table table) {
  const archive::Field field = ordering.by.value_or(archive::Field::start);
  require_in_table(field, table);
  return fmt::format(" ORDER BY {} {}, start_ms, id{}", sql_of(field), ordering.descending ? "DESC" : "ASC",
                     limit_sql(ordering.limit));
}

}  // namespace

ClickHouseQuery::ClickHouseQuery(const std::string& url, archive::Table table, const archive::Filter& filter,
                                 Clock::time_point deadline)
    : table_(table), deadline_(deadline), condition_(sql_of(filter, table)) {
  ClickHouseUrl parsed = ClickHouseUrl::parse(url);
  const char* password = std::getenv("CLICKHOUSE_PASSWORD");
  if (parsed.password.empty() && password != nullptr) parsed.password = password;
  const auto left = std::chrono::ceil<Duration>(deadline - Clock::now());
  server_ = std::make_unique<ClickHouse>(
      std::move(parsed), "",
      std::clamp<Duration>(left, std::chrono::milliseconds(1), std::chrono::hours(24)));
}

ClickHouseQuery::~ClickHouseQuery() = default;

void ClickHouseQuery::select(const std::string& statement, FunctionRef<void(std::string_view row)> take) {
  server_->select(statements_.emplace_back(statement), [&](std::string_view row) {
    if (Clock::now() > deadline_) throw Error("the query passed its time limit");
    take(row);
  });
}

uint64_t ClickHouseQuery::count() {
  uint64_t rows = 0;
  select(fmt::format("SELECT count() FROM {} WHERE {}", from_sql(table_), condition_),
         [&rows](std::string_view row) { rows = RowReader(row).number(); });
  return rows;
}

void ClickHouseQuery::flows(const archive::Ordering& ordering,
                            FunctionRef<void(const event::FlowRecord&)> take) {
  select(fmt::format("SELECT {} FROM {} WHERE {}{}", column_names(archive::Table::flows), from_sql(table_),
                     condition_, order_sql(ordering, table_)),
         [take](std::string_view row) {
           RowReader column(row);
           event::FlowRecord record;
           visit_flow_columns(column, record);
           take(record);
         });
}

void ClickHouseQuery::alerts(const archive::Ordering& ordering,
                             FunctionRef<void(const archive::Alert&)> take) {
  select(fmt::format("SELECT {}, {} FROM {} WHERE {}{}", kAlertIdSql, column_names(archive::Table::alerts),
                     from_sql(table_), condition_, order_sql(ordering, table_)),
         [take](std::string_view row) {
           RowReader column(row);
           archive::Alert alert{.id = column.number()};
           visit_alert_columns(column, alert);
           take(alert);
         });
}

std::vector<archive::Group> ClickHouseQuery::groups(const archive::Grouping& grouping, archive::Totals* all) {
  if (all != nullptr) {
    const std::vector<archive::Group> everything = groups({});
    *all = everything.empty() ? archive::Totals() : everything[0].totals;
  }
  std::string keys;
  std::vector<std::string> names;
  bool both_ends = false;
  for (const archive::Key& key : grouping.keys) {
    require_in_table(key.field, table_);
    both_ends = both_ends || key.both_ends;
    for (const std::string& half : sql_of(key)) {
      if (!half.empty())
        keys += fmt::format(", {} AS {}", half, names.emplace_back(fmt::format("key{}", names.size())));
    }
  }
  constexpr std::string_view kMeasures[] = {"all_rows", "all_packets", "all_bytes", "last_seen"};
  std::string statement = fmt::format(
      "SELECT count() AS all_rows, sum(packets) AS all_packets, sum(bytes) AS all_bytes, min(start_ms), "
      "max(end_ms) AS last_seen, argMax({}, end_ms){} FROM {}{} WHERE {}",
      kAlertIdSql, keys, from_sql(table_), both_ends ? " ARRAY JOIN [0, 1] AS side" : "", condition_);
  if (!names.empty()) {
    statement +=
        fmt::format(" GROUP BY {0} ORDER BY {1} DESC, {0}{2}", fmt::format("{}", fmt::join(names, ", ")),
                    kMeasures[static_cast<size_t>(grouping.by)], limit_sql(grouping.limit));
  }
  std::vector<archive::Group> found;
  select(statement, [&](std::string_view row) {
    RowReader column(row);
    archive::Group group{.totals = {column.number(), column.number(), column.number()}};
    column("first", group.first_ms);
    column("last", group.last_ms);
    column("latest", group.latest_alert);
    if (!grouping.with_times) group.first_ms = group.last_ms = 0;
    if (table_ == archive::Table::flows) group.latest_alert = 0;
    for (const archive::Key& key : grouping.keys) {
      group.values.push_back({archive::is_address(key.field) ? column.number() : 0, column.number()});
    }
    if (group.totals.flows != 0) found.push_back(std::move(group));
  });
  return found;
}

std::map<uint64_t, std::string> ClickHouseQuery::messages(const std::vector<archive::Group>& groups) {
  std::map<uint64_t, std::string> by_id;
  if (groups.empty()) return by_id;
  std::string ids;
  for (const archive::Group& group : groups)
    ids += fmt::format("{}{}", ids.empty() ? "" : ",", group.latest_alert);
  select(fmt::format("SELECT {0}, signature FROM alerts WHERE {0} IN ({1})", kAlertIdSql, ids),
         [&by_id](std::string_view row) {
           RowReader column(row);
           std::string& message = by_id[column.number()];
           message = column.text();
         });
  return by_id;
}

}  // namespace weir::fleet
