#include "inserts.h"

#include <fmt/format.h>

#include "clickhouse.h"
#include "eve_line.h"
#include "password.h"
#include "rows.h"
#include "weir/archive/filter.h"

namespace weir::fleet {
namespace {

constexpr char kFlowTag = 'f';
constexpr char kAlertTag = 'a';
constexpr char kEventTag = '{';

std::string_view event_type_of(std::string_view line) { return leading_member(line, "\"event_type\":"); }

uint64_t event_time_ms(const SpooledLine& line) {
  try {
    return std::max<int64_t>(0, archive::parse_time(leading_member(line.text, "\"timestamp\":"), {}));
  } catch (const Error&) {
    // A capture's clock can be anywhere, and one such record must not hold up the rest.
    return 0;
  }
}

class FlowRecordFilter final : public output::LineSink {
 public:
  explicit FlowRecordFilter(std::unique_ptr<output::LineSink> sink) : sink_(std::move(sink)) {}

  output::Written write(std::string_view lines) override {
    kept_.clear();
    for (std::string_view rest = lines; !rest.empty();) {
      const std::string_view line = rest.substr(0, rest.find('\n') + 1);
      if (event_type_of(line) != "flow") kept_ += line;
      rest.remove_prefix(line.size());
    }
    output::Written written = sink_->write(kept_);
    written.bytes = written.bytes == kept_.size() ? lines.size() : 0;
    return written;
  }

 private:
  std::unique_ptr<output::LineSink> sink_;
  std::string kept_;
};

class ClickHouseTransport final : public Transport {
 public:
  ClickHouseTransport(ClickHouseUrl url, const std::string& ca_file, std::string sensor)
      : server_(std::move(url), ca_file, std::chrono::seconds(60)), sensor_(std::move(sensor)) {}

  void deliver(std::vector<SpooledLine>& lines) override {
    try {
      insert_all(lines);
    } catch (const MissingTable&) {
      // Only now, so that a sensor whose tables exist needs no right but to insert.
      server_.create_schema();
      insert_all(lines);
    }
  }

  void interrupt() override {
    interrupted_ = true;
    server_.interrupt();
  }

 private:
  void insert_all(std::vector<SpooledLine>& lines) {
    insert(lines, kAlertTag, "alerts", column_names(archive::Table::alerts));
    insert(lines, kFlowTag, "flows", column_names(archive::Table::flows));
    insert(lines, kEventTag, "events", "time_ms,event_type,flow_id,community_id,record");
    lines.clear();
  }

  void insert(std::vector<SpooledLine>& lines, char tag, std::string_view table, const std::string& columns) {
    std::string rows;
    RowWriter column(rows);
    for (const SpooledLine& line : lines) {
      if (!line.text.starts_with(tag)) continue;
      rows += std::to_string(line.id);
      column("sensor", sensor_);
      // A DateTime is read as seconds only if it has ten digits, which the time of an unset clock lacks.
      fmt::format_to(std::back_inserter(rows), "\t{:010}", line.logged);
      if (tag == kEventTag) {
        column("time_ms", event_time_ms(line));
        column("event_type", event_type_of(line.text));
        column("flow_id", parse_number<uint64_t>(leading_member(line.text, "\"flow_id\":")).value_or(0));
        column("community_id", community_id_of(line.text));
        column("record", line.text);
      } else {
        rows += line.text.substr(1);
      }
      rows += '\n';
    }
    if (rows.empty()) return;
    const std::string all_columns = "id,sensor,logged," + columns;
    try {
      server_.insert(table, all_columns, std::move(rows));
    } catch (const Error&) {
      // A server that refuses a large insert hangs up before it is all sent, and its reason is lost.
      // It refuses an empty one for the same reason, audibly.
      if (!interrupted_) server_.insert(table, all_columns, "");
      throw;
    }
    std::erase_if(lines, [tag](const SpooledLine& line) { return line.text.starts_with(tag); });
  }

  ClickHouse server_;
  std::string sensor_;
  std::atomic<bool> interrupted_ = false;
};

}  // namespace

void append_flow_line(std::string& out, const event::FlowRecord& record) {
  event::FlowRecord stored = record;
  stored.first_ms = static_cast<int64_t>(archive::number_of(archive::Field::start, record));
  stored.last_ms = static_cast<int64_t>(archive::number_of(archive::Field::end, record));
  RowWriter column(out += kFlowTag);
  visit_flow_columns(column, stored);
  out += '\n';
}

void append_alert_line(std::string& out, const event::Alert& alert) {
  const event::Signature& rule = alert.signature;
  const event::Evidence& evidence = alert.evidence;
  const archive::Alert stored{.time = std::max(alert.origin.time, Timestamp()),
                              .flow = archive::flow_of(alert),
                              .rule = {rule.gid, rule.sid, rule.rev, rule.severity, std::string(rule.message),
                                       std::string(rule.category), std::string(rule.metadata),
                                       std::string(rule.references), std::string(rule.text)},
                              .blocked = alert.blocked,
                              .direction = alert.direction,
                              .app_protocol = std::string(alert.origin.app_protocol),
                              .buffer = std::string(evidence.buffer),
                              .evidence = std::string(as_text(evidence.bytes)),
                              .evidence_offset = evidence.offset,
                              .match_start = evidence.match_start,
                              .match_end = evidence.match_end,
                              .inflated = evidence.inflated};
  RowWriter column(out += kAlertTag);
  visit_alert_columns(column, stored);
  out += '\n';
}

std::unique_ptr<output::LineSink> without_flow_records(std::unique_ptr<output::LineSink> sink) {
  return std::make_unique<FlowRecordFilter>(std::move(sink));
}

std::unique_ptr<Transport> make_clickhouse_transport(const ClickHouseSettings& settings, std::string sensor) {
  ClickHouseUrl url = ClickHouseUrl::parse(settings.url);
  if (!settings.password_file.empty()) url.password = read_password(settings.password_file);
  if (!settings.ca_file.empty() && !url.origin.starts_with("https")) {
    throw Error("fleet.clickhouse.ca-file is set, but fleet.clickhouse.url is not https");
  }
  return std::make_unique<ClickHouseTransport>(std::move(url), settings.ca_file, std::move(sensor));
}

}  // namespace weir::fleet
