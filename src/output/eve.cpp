#include "eve.h"

#include <algorithm>
#include <map>

#include "scratch_text.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

// Room for the longest run of fixed fields: two IPv6 addresses, or four 64-bit numbers, with their names.
using FixedFields = ScratchText<384>;

void write_endpoints(FixedFields& fields, const Endpoint& source, const Endpoint& destination,
                     uint8_t protocol) {
  const bool ports = ip::has_ports(protocol);
  fields.text(R"("src_ip":")").address(source.address).text("\"");
  if (ports) fields.text(R"(,"src_port":)").number(source.port);
  fields.text(R"(,"dest_ip":")").address(destination.address).text("\"");
  if (ports) fields.text(R"(,"dest_port":)").number(destination.port);
}

void write_traffic(JsonWriter& json, const PerDirection<event::Traffic>& traffic) {
  const event::Traffic& to_server = traffic[Direction::to_server];
  const event::Traffic& to_client = traffic[Direction::to_client];
  FixedFields fields;
  fields.text(R"("pkts_toserver":)").number(to_server.packets);
  fields.text(R"(,"pkts_toclient":)").number(to_client.packets);
  fields.text(R"(,"bytes_toserver":)").number(to_server.bytes);
  fields.text(R"(,"bytes_toclient":)").number(to_client.bytes);
  json.raw(fields.view());
}

void write_tcp_flags(JsonWriter& json, const PerDirection<event::Traffic>& traffic) {
  const uint8_t to_server = traffic[Direction::to_server].tcp_flags;
  const uint8_t to_client = traffic[Direction::to_client].tcp_flags;
  const uint8_t all = to_server | to_client;
  FixedFields fields;
  fields.text(R"("tcp_flags":")").hex(all).text(R"(","tcp_flags_ts":")").hex(to_server);
  fields.text(R"(","tcp_flags_tc":")").hex(to_client).text("\"");
  constexpr std::pair<uint8_t, std::string_view> kFlags[] = {{0x02, "syn"}, {0x01, "fin"}, {0x04, "rst"},
                                                             {0x08, "psh"}, {0x10, "ack"}, {0x20, "urg"},
                                                             {0x40, "ecn"}, {0x80, "cwr"}};
  for (const auto& [bit, name] : kFlags) {
    if ((all & bit) != 0) fields.text(",\"").text({name.data(), 3}).text("\":true");
  }
  json.raw(fields.view());
}

/// A flow has lists of addresses, where a packet has one of each.
void write_ethernet(JsonWriter& json, const event::Origin& origin, bool lists) {
  if (!origin.source_mac || !origin.destination_mac) return;
  const std::string source = to_hex(*origin.source_mac, ':');
  const std::string destination = to_hex(*origin.destination_mac, ':');
  json.begin_object("ether");
  if (lists) {
    json.begin_array("dest_macs").value(destination).end_array();
    json.begin_array("src_macs").value(source).end_array();
  } else {
    json.field("src_mac", source).field("dest_mac", destination);
  }
  json.end_object();
}

std::string dotted_text(Bytes bytes) {
  std::string text(as_text(bytes));
  for (char& c : text) {
    if ((c < ' ' || c > '~') && c != '\n' && c != '\r') c = '.';
  }
  return text;
}

void write_evidence(JsonWriter& json, const event::Evidence& evidence) {
  if (evidence.buffer.empty()) return;
  json.begin_object("evidence").field("buffer", evidence.buffer).field("offset", evidence.offset);
  json.field("data", to_base64(evidence.bytes)).field("printable", dotted_text(evidence.bytes));
  json.field("match_start", evidence.match_start).field("match_end", evidence.match_end);
  json.field("inflated", evidence.inflated).end_object();
}

void write_party(JsonWriter& json, std::string_view name, const Endpoint& endpoint, uint8_t protocol) {
  FixedFields fields;
  fields.text(R"("ip":")").address(endpoint.address).text("\"");
  if (ip::has_ports(protocol)) fields.text(R"(,"port":)").number(endpoint.port);
  json.begin_object(name).raw(fields.view()).end_object();
}

void write_flow_so_far(JsonWriter& json, const event::Alert& alert) {
  const event::Origin& origin = alert.origin;
  const bool to_server = alert.direction == Direction::to_server;
  json.field("direction", to_server ? "to_server" : "to_client").begin_object("flow");
  write_traffic(json, alert.traffic);
  FixedFields fields;
  write_endpoints(fields, to_server ? origin.source : origin.destination,
                  to_server ? origin.destination : origin.source, origin.protocol);
  json.field("start", alert.flow_start).raw(fields.view()).end_object();
}

}  // namespace

EveEncoder::EveEncoder(const EveSettings& settings, std::string_view sensor_name,
                       std::span<const std::string> interfaces)
    : settings_(settings), community_ids_(settings.community_id_seed) {
  for (const std::string& name : interfaces) JsonWriter(interfaces_.emplace_back()).field("in_iface", name);
  if (!sensor_name.empty()) JsonWriter(ending_ = ",").field("host", sensor_name);
  ending_ += "}\n";
}

JsonWriter EveEncoder::begin(std::string& out, const event::Origin& origin, std::string_view type) {
  JsonWriter json(out);
  json.begin_object().field("timestamp", origin.time);
  if (origin.flow_id != 0) json.field("flow_id", origin.flow_id);
  if (origin.interface < interfaces_.size()) json.raw(interfaces_[origin.interface]);
  if (origin.frame_number != 0) json.field("pcap_cnt", origin.frame_number);
  json.field("event_type", type);
  if (origin.vlan[0] != 0) {
    json.begin_array("vlan");
    for (size_t i = 0; i < origin.vlan.size() && origin.vlan[i] != 0; ++i) json.value(origin.vlan[i]);
    json.end_array();
  }
  if (origin.has_addresses) {
    FixedFields fields;
    write_endpoints(fields, origin.source, origin.destination, origin.protocol);
    fields.text(R"(,"proto":")").protocol(origin.protocol);
    fields.text(origin.source.address.is_v4() ? R"(","ip_v":4)" : R"(","ip_v":6)");
    if (origin.protocol == ip::kIcmp || origin.protocol == ip::kIcmpV6) {
      fields.text(R"(,"icmp_type":)").number(origin.icmp_type);
      fields.text(R"(,"icmp_code":)").number(origin.icmp_code);
    }
    if (settings_.community_id && origin.flow_id != 0) {
      fields.text(R"(,"community_id":")").text(community_ids_.of(origin)).text("\"");
    }
    json.raw(fields.view());
  }
  if (settings_.ethernet) write_ethernet(json, origin, type == "flow");
  return json;
}

void EveEncoder::write_metadata(JsonWriter& json, std::string_view metadata) {
  metadata_.clear();
  while (!metadata.empty()) {
    const size_t comma = std::min(metadata.find(','), metadata.size());
    const std::string_view item = trim(metadata.substr(0, comma));
    metadata.remove_prefix(std::min(comma + 1, metadata.size()));
    const size_t space = item.find_first_of(" \t");
    if (space != std::string_view::npos)
      metadata_.emplace_back(item.substr(0, space), trim(item.substr(space)));
  }
  if (metadata_.empty()) return;
  // Views into one string order by address as the rule orders them.
  std::sort(metadata_.begin(), metadata_.end(), [](const auto& a, const auto& b) {
    const int order = a.first.compare(b.first);
    return order != 0 ? order < 0 : a.first.data() < b.first.data();
  });
  json.begin_object("metadata");
  for (size_t i = 0; i < metadata_.size();) {
    const std::string_view key = metadata_[i].first;
    json.escaped_key(key).begin_array();
    for (; i < metadata_.size() && metadata_[i].first == key; ++i) json.value(metadata_[i].second);
    json.end_array();
  }
  json.end_object();
}

void EveEncoder::write_signature(JsonWriter& json, const event::Alert& alert) {
  const event::Signature& signature = alert.signature;
  FixedFields fields;
  fields.text(alert.blocked ? R"("action":"blocked")" : R"("action":"allowed")");
  fields.text(R"(,"gid":)").number(signature.gid).text(R"(,"signature_id":)").number(signature.sid);
  fields.text(R"(,"rev":)").number(signature.rev);
  json.begin_object("alert").raw(fields.view()).field("signature", signature.message);
  json.field("category", signature.category).field("severity", signature.severity);
  if (const event::Origin& origin = alert.origin; alert.target_is_source && origin.has_addresses) {
    const bool inward = *alert.target_is_source;
    write_party(json, "source", inward ? origin.destination : origin.source, origin.protocol);
    write_party(json, "target", inward ? origin.source : origin.destination, origin.protocol);
  }
  if (settings_.metadata) write_metadata(json, signature.metadata);
  if (settings_.references && !signature.references.empty()) {
    json.begin_array("references");
    for (const std::string_view reference : split(signature.references, '\n')) {
      if (!reference.empty()) json.value(reference);
    }
    json.end_array();
  }
  if (settings_.rule) json.field_if_set("rule", signature.text);
  json.end_object();
}

void EveEncoder::write_payload(JsonWriter& json, const event::Alert& alert) const {
  if (settings_.evidence) write_evidence(json, alert.evidence);
  if (settings_.payload || settings_.payload_printable) {
    const Bytes payload = alert.payload.first(std::min<size_t>(alert.payload.size(), settings_.payload_size));
    if (settings_.payload) json.field("payload", to_base64(payload));
    if (settings_.payload_printable) json.field("payload_printable", dotted_text(payload));
    json.field("stream", alert.from_stream ? 1 : 0);
  }
  if (settings_.packet && alert.frame != nullptr) {
    json.field("packet", to_base64(alert.frame->bytes));
    json.begin_object("packet_info").field("linktype", static_cast<uint16_t>(alert.frame->link)).end_object();
  }
}

void EveEncoder::append(std::string& out, const event::Alert& alert) {
  JsonWriter json = begin(out, alert.origin, "alert");
  if (alert.transaction_id) json.field("tx_id", *alert.transaction_id);
  write_signature(json, alert);
  if (alert.members) alert.members(json);
  json.field_if_set("app_proto", alert.origin.app_protocol);
  if (alert.direction) write_flow_so_far(json, alert);
  write_payload(json, alert);
  out += ending_;
}

void EveEncoder::append(std::string& out, const event::Flow& flow) {
  using std::chrono::floor;
  using std::chrono::seconds;
  JsonWriter json = begin(out, flow.origin, "flow");
  json.field_if_set("app_proto", flow.origin.app_protocol).begin_object("flow");
  write_traffic(json, flow.traffic);
  json.field("start", flow.start).field("end", flow.end);
  json.field("age", (floor<seconds>(flow.end) - floor<seconds>(flow.start)).count());
  json.field_if_set("state", flow.state).field_if_set("reason", flow.reason).field("alerted", flow.alerted);
  json.field_if_set("action", flow.action);
  if (flow.flow_members) flow.flow_members(json);
  json.end_object();
  if (flow.members) flow.members(json);
  if (flow.origin.protocol == ip::kTcp) {
    write_tcp_flags(json.begin_object("tcp"), flow.traffic);
    json.field_if_set("state", flow.tcp_state);
    if (flow.tcp_members) flow.tcp_members(json);
    json.end_object();
  }
  out += ending_;
}

void EveEncoder::append(std::string& out, const event::Record& record) {
  JsonWriter json = begin(out, record.origin, record.type);
  if (record.transaction_id) json.field("tx_id", *record.transaction_id);
  if (record.members) record.members(json);
  if (record.origin.app_protocol != record.type) json.field_if_set("app_proto", record.origin.app_protocol);
  out += ending_;
}

void EveEncoder::append(std::string& out, Timestamp time, std::string_view type,
                        event::Members members) const {
  JsonWriter json(out);
  json.begin_object().field("timestamp", time).field("event_type", type).escaped_key(type).begin_object();
  if (members) members(json);
  json.end_object();
  out += ending_;
}

void write_nested(JsonWriter& json, std::span<const CounterReading> readings) {
  std::map<std::vector<std::string_view>, uint64_t> paths;
  for (const CounterReading& reading : readings) paths[split(reading.name, '.')] += reading.value;
  std::vector<std::string_view> open;
  for (auto entry = paths.begin(); entry != paths.end();) {
    std::vector<std::string_view> path = entry->first;
    const uint64_t value = entry->second;
    // A name cannot be both a number and an object.
    if (++entry != paths.end() && entry->first.size() > path.size() &&
        std::equal(path.begin(), path.end(), entry->first.begin())) {
      path.emplace_back("total");
    }
    const size_t shared =
        std::mismatch(open.begin(), open.end(), path.begin(), path.end() - 1).first - open.begin();
    for (; open.size() > shared; open.pop_back()) json.end_object();
    while (open.size() + 1 < path.size())
      json.escaped_key(open.emplace_back(path[open.size()])).begin_object();
    json.escaped_key(path.back()).value(value);
  }
  for (; !open.empty(); open.pop_back()) json.end_object();
}

}  // namespace weir::output
