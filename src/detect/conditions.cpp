#include "conditions.h"

#include <algorithm>

#include "shared_tables.h"
#include "weir/base/cursor.h"
#include "weir/base/overloaded.h"
#include "weir/bitstream/pattern.h"
#include "weir/flow/tracker.h"
#include "weir/rules/lists.h"

namespace weir::detect {
namespace {

using VariableKind = FlowVariables::Kind;
using MaybeNumber = std::optional<uint64_t>;

template <typename T>
MaybeNumber only_if(bool present, const T& value) {
  return present ? MaybeNumber(value) : std::nullopt;
}

MaybeNumber ether_type_of(Bytes ethernet) {
  Cursor header(ethernet);
  header.skip(12);
  uint16_t type = header.be16();
  while (type == 0x8100 || type == 0x88a8 || type == 0x9100) type = static_cast<uint16_t>(header.be32());
  return only_if(header.ok(), type);
}

MaybeNumber header_number(rules::HeaderTest::Field field, const decode::Packet& packet) {
  using Field = rules::HeaderTest::Field;
  const bool is_ip = packet.ip_version != 0;
  const bool is_v4 = packet.ip_version == 4;
  switch (field) {
    case Field::payload_size: return only_if(!packet.has_inner && !packet.is_fragment, packet.payload.size());
    case Field::ttl: return only_if(is_ip, packet.ip.ttl);
    case Field::tos: return only_if(is_v4, packet.ip.tos);
    case Field::ip_id: return only_if(is_v4, packet.ip.id);
    case Field::ip_protocol: return only_if(is_ip, packet.protocol);
    case Field::fragment_bits:
      return only_if(is_v4, (packet.ip.more_fragments ? 1 : 0) | (packet.ip.dont_fragment ? 2 : 0) |
                                (packet.ip.reserved_bit ? 4 : 0));
    case Field::fragment_offset: return only_if(is_v4 || packet.is_fragment, packet.ip.fragment_offset);
    case Field::ip_options: return only_if(is_v4, packet.ip.options);
    case Field::same_ip: return only_if(is_ip, packet.source.address == packet.destination.address);
    case Field::tcp_flags: return only_if(packet.is_tcp(), packet.tcp.flags);
    case Field::tcp_sequence: return only_if(packet.is_tcp(), packet.tcp.sequence);
    case Field::tcp_acknowledgment: return only_if(packet.is_tcp(), packet.tcp.acknowledgment);
    case Field::tcp_window: return only_if(packet.is_tcp(), packet.tcp.window);
    case Field::tcp_mss: return only_if(packet.is_tcp(), packet.tcp.mss);
    case Field::tcp_window_scale: return only_if(packet.is_tcp(), packet.tcp.window_scale);
    case Field::icmp_type: return only_if(packet.is_icmp(), packet.icmp.type);
    case Field::icmp_code: return only_if(packet.is_icmp(), packet.icmp.code);
    case Field::icmp_id: return only_if(packet.is_icmp(), packet.icmp.id);
    case Field::icmp_sequence: return only_if(packet.is_icmp(), packet.icmp.sequence);
    case Field::icmp_mtu: return only_if(packet.is_icmp(), packet.icmp.mtu);
    case Field::ipv4_checksum: return only_if(is_v4, decode::network_checksum_is_valid(packet));
    case Field::tcp_checksum: return only_if(packet.is_tcp(), decode::transport_checksum_is_valid(packet));
    case Field::udp_checksum: return only_if(packet.is_udp(), decode::transport_checksum_is_valid(packet));
    case Field::icmp_checksum: return only_if(packet.is_icmp(), decode::transport_checksum_is_valid(packet));
    case Field::ip_version: return packet.ip_version;
    case Field::vlan_id: return only_if(packet.vlan[0] != 0, packet.vlan[0]);
    case Field::vlan_layers:
      return packet.vlan.size() - std::count(packet.vlan.begin(), packet.vlan.end(), 0);
    case Field::ether_type: return ether_type_of(packet.ethernet);
  }
  return std::nullopt;
}

bool header_test_holds(const rules::HeaderTest& test, const decode::Packet* packet) {
  if (packet == nullptr) return false;
  if (test.field == rules::HeaderTest::Field::vlan_id) {
    return std::any_of(packet->vlan.begin(), packet->vlan.end(),
                       [&test](uint16_t id) { return id != 0 && test.comparison.holds(id); });
  }
  const MaybeNumber number = header_number(test.field, *packet);
  return number && test.comparison.holds(*number);
}

bool flow_test_holds(const rules::FlowTest& test, const flow::Flow& flow) {
  using Field = rules::FlowTest::Field;
  using Side = rules::FlowTest::Side;
  if (test.field == Field::age_seconds) {
    return test.comparison.holds(std::chrono::floor<std::chrono::seconds>(flow.last - flow.start).count());
  }
  PerDirection<uint64_t> sent;
  for (const Direction direction : kDirections) {
    const MaybeNumber number = test.field == Field::packets ? flow.traffic[direction].packets
                               : test.field == Field::bytes ? flow.traffic[direction].bytes
                                                            : flow::stream_size(flow, direction);
    if (!number) return false;
    sent[direction] = *number;
  }
  const bool client = test.comparison.holds(sent[Direction::to_server]);
  const bool server = test.comparison.holds(sent[Direction::to_client]);
  switch (test.side) {
    case Side::client: return client;
    case Side::server: return server;
    case Side::both: return client && server;
    case Side::either: return client || server;
    case Side::sum: break;
  }
  return test.comparison.holds(sent.items[0] + sent.items[1]);
}

bool protocol_test_holds(const rules::ProtocolTest& test, const Subject& subject) {
  using Mode = rules::ProtocolTest::Mode;
  if (subject.conversation == nullptr) return false;
  const app::Conversation& conversation = *subject.conversation;
  app::ProtocolId first = app::kUnknown;
  app::ProtocolId second = app::kUnknown;
  switch (test.mode) {
    case Mode::direction: first = conversation.protocol(subject.direction); break;
    case Mode::final: first = conversation.protocol(); break;
    case Mode::original:
      first = conversation.original_protocol() != app::kUnknown ? conversation.original_protocol()
                                                                : conversation.protocol();
      break;
    case Mode::either: second = conversation.protocol(Direction::to_client); [[fallthrough]];
    case Mode::to_server: first = conversation.protocol(Direction::to_server); break;
    case Mode::to_client: first = conversation.protocol(Direction::to_client); break;
  }
  // Not even a negated test holds while the protocol is undecided.
  if (first == app::kUnknown && second == app::kUnknown) return false;
  return (app::protocols()[first].name == test.name || app::protocols()[second].name == test.name) !=
         test.negated;
}

/// Where bits of a flow's or a transaction's scope are kept.
FlowVariables* local_bits(rules::Scope scope, const Scene& scene) {
  if (scope == rules::Scope::transaction) return scene.transaction_bits;
  return scene.subject.state != nullptr ? &scene.subject.state->variables : nullptr;
}

bool is_shared(rules::Scope scope) {
  return scope != rules::Scope::flow && scope != rules::Scope::transaction;
}

bool bit_test_holds(const rules::BitTest& test, const Scene& scene) {
  if (is_shared(test.scope)) scene.before_sharing();
  const FlowVariables* bits = local_bits(test.scope, scene);
  const auto as_asked = [&](const std::string& name) {
    const bool is_set = is_shared(test.scope)
                            ? host_bit_is_set(scene.shared, test.scope, name, scene.subject)
                            : bits != nullptr && bits->find(VariableKind::bit, name) != nullptr;
    return is_set == test.is_set;
  };
  return test.all ? std::all_of(test.names.begin(), test.names.end(), as_asked)
                  : std::any_of(test.names.begin(), test.names.end(), as_asked);
}

uint32_t flow_int(const FlowVariables& variables, const std::string& name, uint32_t otherwise) {
  if (name.empty()) return otherwise;
  const FlowVariables::Variable* variable = variables.find(VariableKind::number, name);
  return variable != nullptr ? variable->number : 0;
}

bool flow_int_test_holds(const rules::FlowIntTest& test, const FlowVariables& variables) {
  using Test = rules::FlowIntTest::Test;
  const FlowVariables::Variable* variable = variables.find(VariableKind::number, test.name);
  if (variable == nullptr) return test.test == Test::is_not_set;
  const uint32_t other = flow_int(variables, test.other, test.value);
  switch (test.test) {
    case Test::is_set: return true;
    case Test::is_not_set: return false;
    case Test::less: return variable->number < other;
    case Test::at_most: return variable->number <= other;
    case Test::equal: return variable->number == other;
    case Test::differs: return variable->number != other;
    case Test::at_least: return variable->number >= other;
    case Test::greater: return variable->number > other;
  }
  return false;
}

void change_bit(const rules::BitChange& change, const Scene& scene) {
  using Change = rules::BitChange::Change;
  if (is_shared(change.scope)) {
    scene.before_sharing();
    return change_host_bit(scene.shared, change, scene.subject);
  }
  FlowVariables* bits = local_bits(change.scope, scene);
  if (bits == nullptr) return;
  if (change.change == Change::set ||
      (change.change == Change::toggle && bits->find(VariableKind::bit, change.name) == nullptr)) {
    bits->put(VariableKind::bit, change.name);
  } else {
    bits->erase(VariableKind::bit, change.name);
  }
}

void change_flow_int(const rules::FlowIntChange& change, FlowVariables& variables) {
  using Change = rules::FlowIntChange::Change;
  const uint32_t other = flow_int(variables, change.other, change.value);
  uint32_t& number = variables.put(VariableKind::number, change.name).number;
  number = change.change == Change::assign ? other
           : change.change == Change::add  ? number + other
                                           : number - other;
}

}  // namespace

// A rule that reads or changes a flow's state has Signature::needs_flow, so here there is a flow.
bool holds(const rules::Condition& condition, const Scene& scene) {
  const Subject& subject = scene.subject;
  return std::visit(
      Overloaded{
          [&](const rules::HeaderTest& test) { return header_test_holds(test, subject.packet); },
          [&](const rules::FlowTest& test) { return flow_test_holds(test, *subject.flow); },
          [&](const rules::ProtocolTest& test) { return protocol_test_holds(test, subject); },
          [&](const rules::AnomalyTest& test) {
            return std::find(subject.anomalies.begin(), subject.anomalies.end(), test.name) !=
                   subject.anomalies.end();
          },
          [&](const rules::BitTest& test) { return bit_test_holds(test, scene); },
          [&](const rules::FlowIntTest& test) { return flow_int_test_holds(test, subject.state->variables); },
          [&](const rules::FlowVarTest& test) {
            const auto* variable = subject.state->variables.find(VariableKind::text, test.name);
            return variable != nullptr && variable->text.find(test.text) != std::string::npos;
          },
          [&](const rules::ReputationTest& test) {
            return rules::holds(test, subject.source.address, subject.destination.address);
          },
          [&](const rules::BitsTest& test) {
            return subject.packet != nullptr &&
                   bitstream::find_first(*test.pattern, subject.packet->frame->bytes).has_value() !=
                       test.negated;
          }},
      condition);
}

void apply(const rules::Effect& effect, const Scene& scene) {
  FlowState* state = scene.subject.state;
  std::visit(
      Overloaded{[&](const rules::BitChange& change) { change_bit(change, scene); },
                 [&](const rules::FlowIntChange& change) { change_flow_int(change, state->variables); },
                 [](const rules::Tag&) {},
                 [&](const rules::Bypass&) {
                   if (state != nullptr) state->action = FlowState::Action::bypass;
                 }},
      effect);
}

}  // namespace weir::detect
