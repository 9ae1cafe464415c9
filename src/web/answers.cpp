#include "answers.h"

#include <fmt/core.h>

#include <algorithm>

#include "weir/archive/print.h"
#include "weir/base/text.h"

namespace weir::web {
namespace {

using archive::Table;

constexpr uint64_t kMostRows = 10'000;
constexpr uint64_t kMostCsvRows = 100'000;

void write_totals(JsonWriter& json, const archive::Totals& totals) {
  json.field("rows", totals.flows).field("packets", totals.packets).field("bytes", totals.bytes);
}

void write_axis(JsonWriter& json, const archive::TimeAxis& axis) {
  json.field("start_ms", axis.start_ms).field("step_ms", axis.step_ms).field("buckets", axis.count);
}

/// As a filter would have it.
std::string key_as_text(const archive::Key& key, const Address& value) {
  if (!is_address(key.field)) return std::to_string(value.low);
  const unsigned prefix = value.is_v4() ? key.v4_prefix : key.v6_prefix;
  return prefix < (value.is_v4() ? 32 : 128) ? fmt::format("{}/{}", value.to_string(), prefix)
                                             : value.to_string();
}

archive::Measure measure_of(const Question& question) {
  return static_cast<archive::Measure>(question.choice("by", {"flows", "packets", "bytes", "last"}));
}

}  // namespace

Damage write_flows(JsonWriter& json, const Question& question) {
  archive::Query query = question.query(Table::flows);
  json.begin_array("flows");
  query.flows(question.ordering(100, kMostRows),
              [&json](const event::FlowRecord& flow) { archive::write_json(json, flow); });
  json.end_array();
  return query.explanation().damage;
}

std::string flows_as_csv(const Question& question) {
  std::string text;
  archive::Printer printer(archive::Format::csv, [&text](std::string_view more) { text += more; });
  printer.begin_flows();
  question.query(Table::flows)
      .flows(question.ordering(kMostCsvRows, kMostCsvRows),
             [&printer](const event::FlowRecord& flow) { printer.print(flow); });
  printer.finish();
  return text;
}

Damage write_alerts(JsonWriter& json, const Question& question) {
  archive::Query query = question.query(Table::alerts);
  json.begin_array("alerts");
  query.alerts(question.ordering(100, kMostRows),
               [&json](const archive::Alert& alert) { archive::write_json(json, alert); });
  json.end_array();
  return query.explanation().damage;
}

bool write_alert(JsonWriter& json, const Question& question, uint64_t id) {
  const std::vector<archive::Alert> found = find_alerts(question.archive, {&id, 1}, question.limits);
  if (found.empty()) return false;
  const archive::Alert& alert = found.front();
  archive::write_json(json.key("alert"), alert);
  json.begin_array("flows");
  for (const event::FlowRecord& flow : find_flow(question.archive, alert, question.limits))
    archive::write_json(json, flow);
  json.end_array();
  std::string rule = alert.rule.gid == 1 ? std::to_string(alert.rule.sid)
                                         : fmt::format("{}:{}", alert.rule.gid, alert.rule.sid);
  if (alert.flow.source != Address()) rule += " from " + alert.flow.source.to_string();
  json.field("suppress", "policy: {suppress: [\"" + rule + "\"]}");
  return true;
}

Damage write_groups(JsonWriter& json, const Question& question) {
  const Table table = question.table();
  if (question.text("keys").empty()) throw UsageError("keys is missing; try srcip or dstport");
  const archive::Grouping grouping{archive::parse_keys(question.text("keys")), measure_of(question),
                                   question.number("limit", 10, 1, kMostRows), table == Table::alerts};
  archive::Query query = question.query(table);
  archive::Totals all;
  const std::vector<archive::Group> groups = query.groups(grouping, &all);

  std::map<uint64_t, archive::Alert> latest;
  if (table == Table::alerts) {
    std::vector<uint64_t> ids(groups.size());
    std::transform(groups.begin(), groups.end(), ids.begin(),
                   [](const auto& group) { return group.latest_alert; });
    std::sort(ids.begin(), ids.end());
    for (archive::Alert& alert : find_alerts(question.archive, ids, question.limits))
      latest[alert.id] = std::move(alert);
  }
  write_totals(json.begin_object("all"), all);
  json.end_object().begin_array("groups");
  for (const archive::Group& group : groups) {
    json.begin_object().begin_array("keys");
    for (size_t i = 0; i < grouping.keys.size(); ++i)
      json.value(key_as_text(grouping.keys[i], group.values[i]));
    write_totals(json.end_array(), group.totals);
    if (const auto found = latest.find(group.latest_alert); found != latest.end()) {
      json.field("first_ms", group.first_ms).field("last_ms", group.last_ms);
      archive::write_json(json.key("latest"), found->second);
    }
    json.end_object();
  }
  json.end_array();
  return query.explanation().damage;
}

Damage write_timeline(JsonWriter& json, const Question& question) {
  const archive::TimeAxis axis = question.time_axis(question.table());
  archive::Query query = question.query(question.table());
  write_axis(json, axis);
  json.begin_array("totals");
  for (const archive::Totals& totals : query.histogram(axis)) {
    write_totals(json.begin_object(), totals);
    json.end_object();
  }
  json.end_array();
  return query.explanation().damage;
}

Damage write_bitmap(JsonWriter& json, const Question& question) {
  archive::Raster raster{question.time_axis(Table::flows),
                         archive::parse_field(question.text("field", "dstport"))};
  if (is_of_alerts(raster.field)) throw UsageError("field must be one that flows have");
  raster.mask = (uint64_t{1} << question.number("bits", is_address(raster.field) ? 32 : 16, 1, 32)) - 1;
  raster.lowest = question.number("lowest", 0, 0, raster.mask);
  raster.highest = question.number("highest", raster.mask, raster.lowest, raster.mask);
  raster.bands = std::min(question.number("bands", 256, 1, 512), raster.highest - raster.lowest + 1);
  archive::Query query = question.query(Table::flows);
  write_axis(json, raster.time);
  json.field("lowest", raster.lowest).field("highest", raster.highest).field("bands", raster.bands);
  json.field("band_size", (raster.highest - raster.lowest) / raster.bands + 1).begin_array("counts");
  for (const uint32_t count : query.raster(raster)) json.value(count);
  json.end_array();
  return query.explanation().damage;
}

Damage write_trace(JsonWriter& json, const Question& question) {
  const auto origin = Address::parse(trim(question.text("host")));
  if (!origin) throw UsageError("host must be an IP address");
  archive::Trace found =
      trace(question.archive,
            {*origin, question.filter(), static_cast<uint32_t>(question.number("depth", 0, 0, UINT32_MAX)),
             question.number("min_contacts", 0, 0, UINT32_MAX)},
            question.limits);
  json.field("total", found.hosts.size());
  // Hosts are in the order they were reached, so those that stay have their parents.
  found.hosts.resize(std::min<size_t>(found.hosts.size(), question.number("limit", 1000, 1, kMostRows)));
  archive::write_json(json.key("trace"), found);
  return found.explanation.damage;
}

Damage write_countries(JsonWriter& json, const Question& question, const Countries& countries) {
  const std::string_view networks[] = {"dstip4/24,dstip6/48", "srcip4/24,srcip6/48"};
  archive::Query query = question.query(question.table());
  std::map<std::string_view, archive::Totals> totals;
  const archive::Grouping grouping{
      .keys = archive::parse_keys(networks[question.choice("end", {"dst", "src"})]), .with_times = false};
  for (const archive::Group& group : query.groups(grouping))
    totals[countries.of(group.values[0])] += group.totals;
  write_totals(json.begin_object("unknown"), totals[""]);
  json.end_object().begin_array("countries");
  for (const auto& [code, sum] : totals) {
    if (code.empty()) continue;
    write_totals(json.begin_object().field("code", code), sum);
    json.end_object();
  }
  json.end_array();
  return query.explanation().damage;
}

}  // namespace weir::web
