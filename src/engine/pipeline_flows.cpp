// What the pipeline does with a flow's data: it goes to the payload rules and to the application layer, which
// calls back with transactions, bodies and records.

#include <algorithm>

#include "pipeline.h"
#include "weir/base/text.h"

namespace weir::engine {

void Pipeline::enter(flow::Flow* flow, Timestamp time, bool established) {
  flow_ = flow;
  early_verdict_ = Verdict::forward;
  subject_ = {.flow = flow, .time = time, .established = established};
  if (flow == nullptr) return;
  if (!flow->attachment) [[unlikely]] {
    auto session = std::make_unique<Session>(flow_memory_);
    session->in_home_net =
        !home_net_ || home_net_->contains(flow->client.address) || home_net_->contains(flow->server.address);
    flow->attachment = std::move(session);
  }
  Session& session = session_of(*flow);
  subject_.state = &session.detection;

  if (session.conversation) {
    subject_.conversation = &*session.conversation;
    subject_.app_protocol = session.conversation->protocol();
  }
}

void Pipeline::enter_without_packet(flow::Flow& flow) {
  enter(&flow, flow.last, false);
  subject_.established = session_of(flow).established;
  subject_.source = flow.client;
  subject_.destination = flow.server;
  subject_.protocol = flow.protocol;
}

detect::Subject Pipeline::subject_for(Direction direction) const {
  detect::Subject subject = subject_;
  subject.anomalies = {};
  if (direction != subject.direction) {
    std::swap(subject.source, subject.destination);
    subject.direction = direction;
    subject.packet = nullptr;
  }
  return subject;
}

void Pipeline::inspect_flow(const decode::Packet& packet, const flow::Tracked& tracked) {
  Session& session = session_of(*flow_);
  session.established |= tracked.established;
  const detect::PacketFacts facts{.first_in_direction = tracked.first_in_direction,
                                  .contradicts = tracked.must_drop,
                                  .reassembled = tracked.reassembled};
  if (!tracked.chunks.empty()) return inspect_stream(tracked.chunks, facts);

  const bool is_message = packet.is_udp() && !packet.payload.empty();
  if (is_message) identify(subject_.direction, packet.payload);
  inspect_payload(subject_, facts);
  if (is_message && session.conversation)
    session.conversation->feed(subject_.direction, packet.payload, 0, *this);
}

/// The packet in subject_, if there is one, is inspected before the first data of its own direction.
void Pipeline::inspect_stream(std::span<const flow::Chunk> chunks, const detect::PacketFacts& facts) {
  Session& session = session_of(*flow_);
  const decode::Packet* waiting = subject_.packet;
  bool reversed = false;
  for (const flow::Chunk& chunk : chunks) {
    Direction direction = reversed ? opposite(chunk.direction) : chunk.direction;
    if (!chunk.data.empty() && identify(direction, chunk.data)) {
      reversed = !reversed;
      direction = opposite(direction);
    }
    const bool is_own = waiting != nullptr && direction == subject_.direction;
    const bool is_payload = is_own && chunk.data.data() == waiting->payload.data() &&
                            chunk.data.size() == waiting->payload.size();
    if (is_own) {
      detect::PacketFacts own = facts;
      own.chunk = is_payload ? &chunk : nullptr;
      inspect_payload(subject_, own);
      waiting = nullptr;
    }
    if (!is_payload && !chunk.data.empty()) {
      detect::Subject subject = subject_for(direction);
      subject.packet = nullptr;
      inspect_payload(subject, {.reassembled = true, .chunk = &chunk});
    }
    if (chunk.gap != 0) converse();
    if (!session.conversation) continue;
    if (!chunk.data.empty() || chunk.gap != 0)
      session.conversation->feed(direction, chunk.data, chunk.gap, *this);
    if (!chunk.last) continue;
    session.conversation->close(direction, *this);
    session.detection.close(direction);
  }
  if (waiting != nullptr) inspect_payload(subject_, facts);
  if (!settings_.is_inline && session.held_at == Session::kNotHeld && session.conversation &&
      session.conversation->is_holding()) {
    session.held_at = static_cast<uint32_t>(holding_.size());
    holding_.push_back(flow_);
  }
}

void Pipeline::inspect_payload(const detect::Subject& subject, detect::PacketFacts facts) {
  if (!is_inspected()) return;
  if (subject.app_protocol != app::kUnknown) {
    app::ProtocolId& known = session_of(*flow_).identified[subject.direction];
    const app::ProtocolId now = subject.conversation->protocol(subject.direction);
    facts.encrypted = subject.conversation->is_encrypted();
    facts.protocol_identified = std::exchange(known, now) != now && now != app::kUnknown;
  }
  detector_.inspect_packet(subject, facts);
}

app::Conversation& Pipeline::converse() {
  std::optional<app::Conversation>& held = session_of(*flow_).conversation;
  app::Conversation& conversation =
      held ? *held
           : held.emplace(protocols_,
                          app::Ends{flow_->client, flow_->server, flow_->protocol, flow_->midstream});
  subject_.conversation = &conversation;
  return conversation;
}

/// Returns true if client and server have been swapped.
bool Pipeline::identify(Direction direction, Bytes data) {
  app::Conversation& conversation = converse();
  const bool reversed = conversation.identify(direction, data);
  subject_.app_protocol = conversation.protocol();
  if (reversed) [[unlikely]] {
    Session& session = session_of(*flow_);
    tracker_.reverse(*flow_);
    session.detection.reverse();
    std::swap(session.sender_mac.items[0], session.sender_mac.items[1]);
    subject_.direction = opposite(subject_.direction);
  }
  return reversed;
}

void Pipeline::forget_holding(Session& session) {
  if (session.held_at == Session::kNotHeld) return;
  session_of(*holding_.back()).held_at = session.held_at;
  holding_[session.held_at] = holding_.back();
  holding_.pop_back();
  session.held_at = Session::kNotHeld;
}

void Pipeline::on_end(flow::Flow& flow, flow::Ending ending, std::span<const flow::Chunk> rest) {
  // The tracker may end a flow while it takes another's packet, which is not this flow's to claim.
  const Reporter::WithoutFrame no_frame(reporter_);
  enter_without_packet(flow);
  Session& session = session_of(flow);
  if (session.detection.action != detect::FlowState::Action::drop) inspect_stream(rest, {});
  if (session.conversation) session.conversation->finish(*this);
  conclude();
  if (ending == flow::Ending::evicted && session.conversation)
    reporter_.anomaly(subject_, "stream", "flow.evicted");
  forget_holding(session);
  holdings_.remove(flow, session.holding);
  reporter_.flow_ended(flow, ending, now_);
}

void Pipeline::conclude_if_many() {
  if (detector_.has_many_matches()) early_verdict_ = std::max(early_verdict_, conclude());
}

void Pipeline::on_progress(app::Transaction& transaction, Direction direction) {
  if (is_inspected()) detector_.inspect_transaction(subject_for(direction), transaction);
  conclude_if_many();
}

void Pipeline::on_body(app::Transaction& transaction, Direction direction, const app::BodyPiece& piece) {
  if (is_inspected()) detector_.inspect_body(subject_for(direction), transaction, piece);
  conclude_if_many();
}

void Pipeline::on_record(std::string_view type, const app::Transaction* transaction, Direction direction,
                         FunctionRef<void(JsonWriter&)> members) {
  detect::Subject subject = subject_for(direction);
  if (transaction != nullptr) subject.app_protocol = transaction->protocol;
  reporter_.record(subject, type, transaction, members);
}

void Pipeline::on_anomaly(std::string_view name, app::Transaction* transaction, Direction direction) {
  detect::Subject subject = subject_for(direction);
  subject.app_protocol = transaction != nullptr ? transaction->protocol : session_of(*flow_).protocol();
  const bool of_detection = name.starts_with("applayer_");
  std::string event(name);
  if (of_detection || app::protocols()[subject.app_protocol].name == "http") {
    // Suricata's records spell these in capitals, though its rules do not.
    std::transform(event.begin(), event.end(), event.begin(), ascii_upper);
  }
  reporter_.anomaly(subject, "applayer", event, of_detection ? "proto_detect" : "proto_parser", transaction);
  if (!is_inspected()) return;
  const std::string full_name = detect::anomaly_name(app::protocols()[subject.app_protocol], name);
  const std::string_view names[] = {full_name};
  subject.anomalies = names;
  detector_.inspect_anomalies(subject, transaction);
  conclude_if_many();
}

}  // namespace weir::engine
