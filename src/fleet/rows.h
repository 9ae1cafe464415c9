#pragma once

#include <charconv>
#include <concepts>
#include <string>

#include "weir/archive/results.h"
#include "weir/base/text.h"

// The rows of config/clickhouse.sql in the TabSeparated format. One list of columns serves to name, write and
// read.
namespace weir::fleet {

/// `Record` is a FlowRecord, constant or not.
template <typename Visitor, typename Record>
void visit_flow_columns(Visitor& column, Record& record) {
  column("start_ms", record.first_ms);
  column("end_ms", record.last_ms);
  column("src_ip", record.source);
  column("dest_ip", record.destination);
  column("next_hop", record.next_hop);
  column("exporter", record.exporter);
  column("src_port", record.source_port);
  column("dest_port", record.destination_port);
  column("proto", record.protocol);
  column("tcp_flags", record.tcp_flags);
  column("tos", record.tos);
  column("packets", record.packets);
  column("bytes", record.bytes);
  column("flow_id", record.flow_id);
  column("src_as", record.source_as);
  column("dest_as", record.destination_as);
  column("in_if", record.input_interface);
  column("out_if", record.output_interface);
  column("src_mask", record.source_mask);
  column("dest_mask", record.destination_mask);
  column("vlan", record.vlan);
}

template <typename Visitor, typename Alert>
void visit_alert_columns(Visitor& column, Alert& alert) {
  visit_flow_columns(column, alert.flow);
  column("time_us", alert.time);
  column("gid", alert.rule.gid);
  column("sid", alert.rule.sid);
  column("rev", alert.rule.rev);
  column("severity", alert.rule.severity);
  column("signature", alert.rule.message);
  column("category", alert.rule.category);
  column("metadata", alert.rule.metadata);
  column("reference_urls", alert.rule.references);
  column("rule", alert.rule.text);
  column("blocked", alert.blocked);
  column("direction", alert.direction);
  column("app_proto", alert.app_protocol);
  column("buffer", alert.buffer);
  column("evidence", alert.evidence);
  column("evidence_offset", alert.evidence_offset);
  column("match_start", alert.match_start);
  column("match_end", alert.match_end);
  column("inflated", alert.inflated);
}

/// Those lists' names, with commas between.
std::string column_names(archive::Table table);

/// Appends each value after a tab.
class RowWriter {
 public:
  explicit RowWriter(std::string& out) : out_(out) {}

  template <std::integral T>
  void operator()(std::string_view /*name*/, T number) {
    char text[24] = "\t";
    out_.append(text, std::to_chars(text + 1, text + sizeof text, static_cast<uint64_t>(number)).ptr - text);
  }
  void operator()(std::string_view name, std::string_view text);
  void operator()(std::string_view name, const Address& address);
  void operator()(std::string_view name, Timestamp time) { (*this)(name, to_micros(time)); }
  void operator()(std::string_view name, std::optional<Direction> direction);

 private:
  std::string& out_;
};

/// Reads a row's values in turn. Throws Error, showing the row: a query that fails late sends its message as
/// one.
class RowReader {
 public:
  explicit RowReader(std::string_view row) : row_(row) {}

  uint64_t number();
  std::string text();

  template <std::integral T>
  void operator()(std::string_view /*name*/, T& value) {
    value = static_cast<T>(number());
  }
  void operator()(std::string_view /*name*/, std::string& value) { value = text(); }
  void operator()(std::string_view name, Address& address);
  void operator()(std::string_view /*name*/, Timestamp& time) {
    time = from_micros(static_cast<int64_t>(number()));
  }
  void operator()(std::string_view name, std::optional<Direction>& direction);

 private:
  std::string_view next();
  [[noreturn]] void fail() const;

  std::string_view row_;
  size_t at_ = 0;
};

}  // namespace weir::fleet
