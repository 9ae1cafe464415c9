#include "weir/archive/print.h"

#include <fmt/core.h>
#include <unistd.h>

#include "sheet.h"
#include "weir/base/file.h"
#include "weir/base/text.h"

namespace weir::archive {
namespace {

std::string protocol_text(uint8_t protocol) {
  const std::string_view name = ip::protocol_name(protocol);
  return name.empty() ? std::to_string(protocol) : std::string(name);
}

/// "...AP.SF", as nfdump shows them.
std::string flags_text(uint8_t flags) {
  std::string text = "CEUAPRSF";
  for (size_t i = 0; i < text.size(); ++i) {
    if ((flags << i & 0x80) == 0) text[i] = '.';
  }
  return text;
}

std::string seconds_text(uint64_t ms) { return fmt::format("{}.{:03}", ms / 1000, ms % 1000); }

void print_ends(Sheet& sheet, const event::FlowRecord& record) {
  sheet.plain(protocol_text(record.protocol));
  if (record.protocol == ip::kIcmp || record.protocol == ip::kIcmpV6) {
    sheet.address(record.source);
    sheet.plain(fmt::format("{} ({}.{})", record.destination.to_string(), record.destination_port >> 8,
                            record.destination_port & 0xff));
  } else if (ip::has_ports(record.protocol) || record.source_port + record.destination_port != 0) {
    sheet.plain(Endpoint{record.source, record.source_port}.to_string());
    sheet.plain(Endpoint{record.destination, record.destination_port}.to_string());
  } else {
    sheet.address(record.source);
    sheet.address(record.destination);
  }
}

std::string optional_address_text(const Address& address) {
  return address == Address() ? "" : address.to_string();
}

/// Calls visit(name, value) for each member of a flow in CSV and JSON, so that the two cannot drift apart.
template <typename Visit>
void for_each_printed(const event::FlowRecord& record, Visit visit) {
  visit("start", from_micros(static_cast<int64_t>(number_of(Field::start, record)) * 1000));
  visit("end", from_micros(static_cast<int64_t>(number_of(Field::end, record)) * 1000));
  visit("duration_ms", number_of(Field::duration, record));
  visit("proto", protocol_text(record.protocol));
  visit("src_ip", record.source);
  visit("src_port", record.source_port);
  visit("dest_ip", record.destination);
  visit("dest_port", record.destination_port);
  visit("tcp_flags", flags_text(record.tcp_flags));
  visit("packets", record.packets);
  visit("bytes", record.bytes);
  visit("tos", record.tos);
  visit("vlan", record.vlan);
  visit("src_as", record.source_as);
  visit("dest_as", record.destination_as);
  visit("src_mask", record.source_mask);
  visit("dest_mask", record.destination_mask);
  visit("in_if", record.input_interface);
  visit("out_if", record.output_interface);
  visit("next_hop", optional_address_text(record.next_hop));
  visit("exporter", optional_address_text(record.exporter));
  visit("flow_id", record.flow_id);
}

struct CsvCell {
  Sheet& sheet;

  void operator()(std::string_view, Timestamp time) const { sheet.time(to_millis(time)); }
  void operator()(std::string_view, uint64_t number) const { sheet.number(number); }
  void operator()(std::string_view, const std::string& text) const { sheet.plain(text); }
  void operator()(std::string_view, const Address& address) const { sheet.address(address); }
};

std::string_view action_text(const Alert& alert) { return alert.blocked ? "blocked" : "allowed"; }

bool prints_as_number(Field field) {
  return !is_address(field) && field != Field::protocol && field != Field::tcp_flags;
}

std::string key_text(const Key& key, const Address& value) {
  if (key.field == Field::protocol) return protocol_text(value.low);
  if (key.field == Field::tcp_flags) return flags_text(value.low);
  if (!is_address(key.field)) return std::to_string(value.low);
  const unsigned prefix = value.is_v4() ? key.v4_prefix : key.v6_prefix;
  return prefix < (value.is_v4() ? 32 : 128) ? fmt::format("{}/{}", value.to_string(), prefix)
                                             : value.to_string();
}

}  // namespace

void write_json(JsonWriter& json, const event::FlowRecord& record) {
  json.begin_object();
  for_each_printed(record, [&json](std::string_view name, const auto& value) { json.field(name, value); });
  json.end_object();
}

void write_json(JsonWriter& json, const Alert& alert) {
  const event::FlowRecord& flow = alert.flow;
  const Rule& rule = alert.rule;
  json.begin_object().field("id", alert.id).field("timestamp", alert.time).field("flow_id", flow.flow_id);
  json.field("proto", protocol_text(flow.protocol));
  json.field("src_ip", flow.source).field("src_port", flow.source_port);
  json.field("dest_ip", flow.destination).field("dest_port", flow.destination_port);
  json.field("vlan", flow.vlan).field("packets", flow.packets).field("bytes", flow.bytes);
  json.field_if_set("app_proto", alert.app_protocol);
  if (alert.direction)
    json.field("direction", alert.direction == Direction::to_server ? "to_server" : "to_client");

  json.begin_object("alert").field("action", action_text(alert));
  json.field("gid", rule.gid).field("signature_id", rule.sid).field("rev", rule.rev);
  json.field("signature", rule.message).field("category", rule.category).field("severity", rule.severity);
  json.field("rule_metadata", rule.metadata).field("rule", rule.text).begin_array("references");
  for (const std::string_view reference : split(rule.references, '\n')) {
    if (!reference.empty()) json.value(reference);
  }
  json.end_array().end_object();

  if (!alert.buffer.empty() || !alert.evidence.empty()) {
    json.begin_object("evidence")
        .field("buffer", alert.buffer)
        .field("base64", to_base64(as_bytes(alert.evidence)));
    json.field("offset", alert.evidence_offset).field("match_start", alert.match_start);
    json.field("match_end", alert.match_end).field("inflated", alert.inflated).end_object();
  }
  json.end_object();
}

Printer::Printer(Format format, Output output) : sheet_(std::make_unique<Sheet>(format, std::move(output))) {}
Printer::~Printer() = default;

void Printer::begin_flows() {
  if (sheet_->format() == Format::table) {
    return sheet_->begin({{"start (UTC)"},
                          {"duration", true},
                          {"proto"},
                          {"source"},
                          {"destination"},
                          {"flags"},
                          {"packets", true},
                          {"bytes", true}});
  }
  std::vector<Sheet::Heading> headings;
  for_each_printed({}, [&headings](std::string_view name, const auto&) { headings.push_back({name}); });
  sheet_->begin(std::move(headings));
}

void Printer::print(const event::FlowRecord& record) {
  Sheet& sheet = *sheet_;
  if (sheet.format() == Format::json)
    return sheet.line([&record](JsonWriter& json) { write_json(json, record); });
  if (sheet.format() == Format::csv) return for_each_printed(record, CsvCell{sheet});
  sheet.time(static_cast<int64_t>(number_of(Field::start, record)));
  sheet.plain(seconds_text(number_of(Field::duration, record)));
  print_ends(sheet, record);
  sheet.plain(flags_text(record.tcp_flags));
  sheet.number(record.packets);
  sheet.number(record.bytes);
}

void Printer::begin_alerts() {
  if (sheet_->format() == Format::table) {
    return sheet_->begin({{"time (UTC)"},
                          {"proto"},
                          {"source"},
                          {"destination"},
                          {"sid", true},
                          {"severity", true},
                          {"action"},
                          {"signature"}});
  }
  sheet_->begin({{"id"},
                 {"timestamp"},
                 {"flow_id"},
                 {"proto"},
                 {"src_ip"},
                 {"src_port"},
                 {"dest_ip"},
                 {"dest_port"},
                 {"app_proto"},
                 {"gid"},
                 {"rev"},
                 {"category"},
                 {"signature_id"},
                 {"severity"},
                 {"action"},
                 {"signature"}});
}

void Printer::print(const Alert& alert) {
  Sheet& sheet = *sheet_;
  const event::FlowRecord& flow = alert.flow;
  if (sheet.format() == Format::json)
    return sheet.line([&alert](JsonWriter& json) { write_json(json, alert); });
  if (sheet.format() == Format::table) {
    sheet.time(flow.first_ms);
    print_ends(sheet, flow);
  } else {
    sheet.number(alert.id);
    sheet.plain(format_timestamp(alert.time));
    sheet.number(flow.flow_id);
    sheet.plain(protocol_text(flow.protocol));
    sheet.address(flow.source);
    sheet.number(flow.source_port);
    sheet.address(flow.destination);
    sheet.number(flow.destination_port);
    sheet.foreign(alert.app_protocol);
    sheet.number(alert.rule.gid);
    sheet.number(alert.rule.rev);
    sheet.foreign(alert.rule.category);
  }
  sheet.number(alert.rule.sid);
  sheet.number(alert.rule.severity);
  sheet.plain(action_text(alert));
  sheet.foreign(alert.rule.message);
}

void Printer::begin_groups(Table table, std::span<const Key> keys, bool with_message) {
  keys_.assign(keys.begin(), keys.end());
  with_traffic_ = table == Table::flows;
  with_message_ = with_message;
  std::vector<Sheet::Heading> headings;
  for (const Key& key : keys) headings.push_back({name_of(key), prints_as_number(key.field)});
  headings.push_back({with_traffic_ ? "flows" : "alerts", true});
  if (with_traffic_) headings.insert(headings.end(), {{"packets", true}, {"bytes", true}});
  for (size_t i = 0; i < keys.size(); ++i) {
    if (keys[i].field == Field::packets) headings[i].name = "flow_packets";
    if (keys[i].field == Field::bytes) headings[i].name = "flow_bytes";
  }
  headings.insert(headings.end(), {{"first"}, {"last"}});
  if (with_message) headings.push_back({"signature"});
  sheet_->begin(std::move(headings));
}

void Printer::print(const Group& group, std::string_view message) {
  Sheet& sheet = *sheet_;
  for (size_t i = 0; i < keys_.size(); ++i) sheet.plain(key_text(keys_[i], group.values[i]));
  sheet.number(group.totals.flows);
  if (with_traffic_) {
    sheet.number(group.totals.packets);
    sheet.number(group.totals.bytes);
  }
  sheet.time(group.first_ms);
  sheet.time(group.last_ms);
  if (with_message_) sheet.foreign(message);
}

void Printer::finish() { sheet_->finish(); }

std::string format_explanation(const Explanation& explanation) {
  return fmt::format(
      "segments opened  {} of {}\nblocks opened    {} of {}\nbitmaps read     {}\nbytes read       {}\n"
      "rows matched     {}\n",
      explanation.segments_opened, explanation.segments, explanation.blocks_opened, explanation.blocks,
      explanation.bitmaps_read, format_size(explanation.bytes_read), explanation.rows_matched);
}

void write_to_stdout(std::string_view text) {
  if (!write_all(STDOUT_FILENO, text)) throw_errno("cannot write to standard output");
}

}  // namespace weir::archive
