#include "reporter.h"

#include <algorithm>

namespace weir::engine {
namespace {

std::string_view reason_for(flow::Ending ending) {
  switch (ending) {
    case flow::Ending::timeout: return "timeout";
    case flow::Ending::reused: return "tcp_reuse";
    case flow::Ending::evicted: return "forced";
    case flow::Ending::shutdown: break;
  }
  return "shutdown";
}

std::string_view protocol_name(app::ProtocolId protocol) { return app::protocols()[protocol].name; }

void write_protocol_history(JsonWriter& json, const app::Conversation& conversation) {
  for (const Direction direction : kDirections) {
    const app::ProtocolId own = conversation.protocol(direction);
    if (own != conversation.protocol()) {
      json.field_if_set(direction == Direction::to_server ? "app_proto_ts" : "app_proto_tc",
                        protocol_name(own));
    }
  }
  json.field_if_set("app_proto_orig", protocol_name(conversation.original_protocol()));
}

void write_drop(JsonWriter& json, const decode::Packet& packet, std::string_view reason) {
  json.begin_object("drop").field("len", packet.network.size());
  if (packet.ip_version == 4)
    json.field("tos", packet.ip.tos).field("ttl", packet.ip.ttl).field("ipid", packet.ip.id);
  if (packet.ip_version == 6) json.field("tc", packet.ip.tos).field("hoplimit", packet.ip.ttl);
  if (packet.is_tcp()) {
    using namespace decode::tcp;
    json.field("tcpseq", packet.tcp.sequence)
        .field("tcpack", packet.tcp.acknowledgment)
        .field("tcpwin", packet.tcp.window);
    for (const auto& [name, flag] : {std::pair("syn", kSyn),
                                     {"ack", kAck},
                                     {"psh", kPsh},
                                     {"rst", kRst},
                                     {"urg", kUrg},
                                     {"fin", kFin}}) {
      json.field(name, (packet.tcp.flags & flag) != 0);
    }
  }
  if (packet.is_udp()) json.field("udplen", packet.transport_header.size() + packet.payload.size());
  json.field("reason", reason).end_object();
}

}  // namespace

Reporter::Reporter(Engine::State& engine, event::Sink& sink, Budget& windows)
    : engine_(engine),
      sink_(sink),
      windows_(windows),
      logs_anomalies_(sink.wants("anomaly")),
      logs_drops_(sink.wants("drop")),
      saves_frames_(sink.wants("pcap")) {}

event::Origin Reporter::origin_of(const detect::Subject& subject) const {
  event::Origin origin{.time = subject.time,
                       .frame_number = frame_ != nullptr ? frame_->number : 0,
                       .source = subject.source,
                       .destination = subject.destination,
                       .protocol = subject.protocol};
  if (const flow::Flow* flow = subject.flow) {
    const Session& session = session_of(*flow);
    origin.flow_id = flow->id;
    origin.icmp_type = flow->icmp_type;
    origin.icmp_code = flow->icmp_code;
    origin.interface = flow->interface;
    origin.vlan = flow->vlan;
    origin.source_mac = session.sender_mac[subject.direction];
    origin.destination_mac = session.sender_mac[opposite(subject.direction)];
    origin.app_protocol = protocol_name(subject.app_protocol);
  }
  if (const decode::Packet* packet = subject.packet) {
    origin.has_addresses = packet->ip_version != 0;
    origin.interface = packet->frame->interface;
    origin.vlan = packet->vlan;
    if (packet->is_icmp()) {
      origin.icmp_type = packet->icmp.type;
      origin.icmp_code = packet->icmp.code;
    }
    if (packet->ethernet.size() >= 12) {
      std::copy_n(packet->ethernet.begin(), 6, origin.destination_mac.emplace().begin());
      std::copy_n(packet->ethernet.begin() + 6, 6, origin.source_mac.emplace().begin());
    }
  }
  return origin;
}

void Reporter::alert(const detect::Finding& finding) {
  const detect::Subject& subject = finding.subject;
  const rules::Rule& rule = finding.rule;
  const rules::Description& text = finding.description;
  event::Alert alert{.origin = origin_of(subject),
                     .signature = {rule.gid, rule.sid, rule.rev, rule.severity, text.message, text.category,
                                   text.metadata, text.references, text.text},
                     .blocked = finding.blocks,
                     .transaction_id = finding.transaction_id,
                     .evidence = finding.evidence,
                     .payload = finding.stream,
                     .from_stream = !finding.stream.empty(),
                     .frame = frame_};
  if (!alert.from_stream && subject.packet != nullptr) alert.payload = subject.packet->payload;
  if (rule.target != rules::Rule::Target::none)
    alert.target_is_source = rule.target == rules::Rule::Target::source;

  // A payload rule knows no transaction, but the one that its data belongs to tells an analyst much.
  app::Transaction* guess = nullptr;
  if (const flow::Flow* flow = subject.flow) {
    alert.direction = subject.direction;
    alert.flow_start = flow->start;
    alert.traffic = flow->traffic;
    Session& session = session_of(*flow);
    if (!finding.transaction_id && !alert.payload.empty() && session.conversation) {
      guess = session.conversation->current(subject.direction);
      if (guess != nullptr) alert.transaction_id = guess->id;
    }
  }
  const auto members = [&](JsonWriter& json) { write_alert_members(finding, guess, json); };
  alert.members = members;
  if (saves_frames_) save_frames_around(finding, alert.origin);
  sink_.on_alert(alert);
}

void Reporter::write_alert_members(const detect::Finding& finding, app::Transaction* guess,
                                   JsonWriter& json) const {
  const detect::Subject& subject = finding.subject;
  if (subject.state != nullptr) subject.state->variables.write(json);
  if (!finding.transaction_json.empty()) json.raw(finding.transaction_json);
  if (guess != nullptr) guess->describe(json.field("tx_guessed", true));
  if (subject.conversation != nullptr) write_protocol_history(json, *subject.conversation);
  if (subject.packet != nullptr && subject.packet->depth != 0 && outermost_ != nullptr) {
    json.begin_object("tunnel")
        .field("src_ip", outermost_->source.address)
        .field("src_port", outermost_->source.port);
    json.field("dest_ip", outermost_->destination.address).field("dest_port", outermost_->destination.port);
    json.field("proto", ip::protocol_name(outermost_->protocol))
        .field("depth", subject.packet->depth)
        .end_object();
  }
}

void Reporter::flow_ended(const flow::Flow& flow, flow::Ending ending, Timestamp now) {
  using Action = detect::FlowState::Action;
  const Session& session = session_of(flow);
  const detect::Subject subject{.flow = &flow,
                                .source = flow.client,
                                .destination = flow.server,
                                .time = now,
                                .protocol = flow.protocol,
                                .app_protocol = session.protocol()};
  const auto members = [&session](JsonWriter& json) {
    if (session.conversation) write_protocol_history(json, *session.conversation);
    session.detection.variables.write(json);
  };
  const Action action = session.detection.action;
  event::Flow record{.origin = origin_of(subject),
                     .start = flow.start,
                     .end = flow.last,
                     .traffic = flow.traffic,
                     .state = action == Action::bypass ? "bypassed" : flow::state_name(flow),
                     .reason = reason_for(ending),
                     .tcp_state = flow::tcp_state_name(flow),
                     .action = action == Action::drop   ? "drop"
                               : action == Action::pass ? "pass"
                                                        : "",
                     .alerted = session.detection.alerted,
                     .members = members};

  sink_.on_flow(record);
}

void Reporter::record(const detect::Subject& subject, std::string_view type,
                      const app::Transaction* transaction, event::Members members) {
  const auto with_variables = [&](JsonWriter& json) {
    if (subject.state != nullptr) subject.state->variables.write(json);
    members(json);
  };
  sink_.on_record({origin_of(subject), type,
                   transaction != nullptr ? std::optional(transaction->id) : std::nullopt, with_variables});
}

void Reporter::anomaly(const detect::Subject& subject, std::string_view type, std::string_view event,
                       std::string_view layer, const app::Transaction* transaction) {
  if (!logs_anomalies_) return;
  record(subject, "anomaly", transaction, [&](JsonWriter& json) {
    json.begin_object("anomaly");
    if (!layer.empty()) json.field_if_set("app_proto", protocol_name(subject.app_protocol));
    json.field("type", type).field("event", event).field_if_set("layer", layer).end_object();
  });
}

void Reporter::drop(const detect::Subject& subject, std::string_view reason) {
  if (!logs_drops_) return;
  record(subject, "drop", nullptr, [&](JsonWriter& json) {
    if (subject.flow != nullptr)
      json.field("direction", subject.direction == Direction::to_server ? "to_server" : "to_client");
    write_drop(json, *subject.packet, reason);
  });
}

FrameHistory& Reporter::history_of(const flow::Flow& flow) {
  std::unique_ptr<FrameHistory>& history = session_of(flow).history;
  if (!history) history = std::make_unique<FrameHistory>(windows_);
  return *history;
}

void Reporter::save_frames_around(const detect::Finding& finding, const event::Origin& origin) {
  const detect::Subject& subject = finding.subject;
  frame_saved_ = true;
  FrameHistory* history = subject.flow != nullptr ? &history_of(*subject.flow) : nullptr;
  if (history != nullptr) {
    for (FrameHistory::Kept& kept : history->frames) {
      kept.frame.bytes = kept.bytes;
      sink_.on_tagged_frame(origin, kept.frame);
    }
    history->frames.clear();
    if (history->allowance.is_spent())
      history->allowance = {{engine_.settings.frames_after_alert}, subject.time};
  }
  for (const rules::Effect& effect : finding.rule.effects) {
    const auto* tag = std::get_if<rules::Tag>(&effect);
    if (tag == nullptr) continue;
    if (tag->scope != rules::Scope::flow) {
      const Endpoint& host = tag->scope == rules::Scope::source ? subject.source : subject.destination;
      engine_.host_tags.add(host.address, {*tag, subject.time});
    } else if (history != nullptr) {
      history->allowance = {*tag, subject.time};
    }
  }
}

void Reporter::save_or_keep_frame(const detect::Subject& subject) {
  if (frame_saved_) return;
  FrameHistory* history = subject.flow != nullptr ? &history_of(*subject.flow) : nullptr;
  if ((history != nullptr && history->allowance.take(subject.time, frame_->bytes.size())) ||
      engine_.host_tags.take(*subject.packet)) {
    frame_saved_ = true;
    return sink_.on_tagged_frame(origin_of(subject), *frame_);
  }
  if (history == nullptr || engine_.settings.frames_before_alert == 0) return;
  std::vector<FrameHistory::Kept>& frames = history->frames;
  if (frames.size() < engine_.settings.frames_before_alert) {
    frames.emplace_back();
  } else {
    std::rotate(frames.begin(), frames.begin() + 1, frames.end());
  }
  frames.back().frame = *frame_;
  frames.back().bytes.assign(frame_->bytes.begin(), frame_->bytes.end());
  size_t bytes = sizeof(FrameHistory);
  for (const FrameHistory::Kept& kept : frames) bytes += sizeof kept + kept.bytes.capacity();
  history->charge.resize(bytes);
}

}  // namespace weir::engine
