// From a frame to a verdict.

#include "pipeline.h"

#include <algorithm>

namespace weir::engine {
namespace {

bool leaves_data_uninspected(std::string_view anomaly) {
  return anomaly == "stream.reassembly_depth_reached" || anomaly == "stream.reassembly_insert_limit" ||
         anomaly == "stream.reassembly_seq_gap";
}

}  // namespace

Pipeline::Counters::Counters(CounterRegistry& registry)
    : packets(registry.counter("engine.packets", "Frames given to the engine")),
      bytes(registry.counter("engine.bytes", "Their length on the wire")),
      home_net_packets(
          registry.counter("engine.home_net_packets", "Packets of flows with an end inside HOME_NET")),
      uninspected(
          registry.counter("engine.out_of_memory", "Packets that could not be followed for lack of memory")),
      accepted(registry.counter("ips.accepted", "Frames forwarded")),
      blocked(registry.counter("ips.blocked", "Frames dropped")),
      rejected(
          registry.counter("ips.rejected", "Those of them that were answered with a reset or an ICMP error")),
      dropped_by_rules(registry.counter("ips.drop_reason.rules", "Packets that a rule dropped")),
      dropped_with_flow(
          registry.counter("ips.drop_reason.flow_drop", "Later packets of a flow that a rule dropped")),
      dropped_by_stream(
          registry.counter("ips.drop_reason.stream_error",
                           "Packets that would have shown the receiver other bytes than were inspected")),
      dropped_for_memory(registry.counter("ips.drop_reason.memcap",
                                          "Packets dropped for lack of memory, with fail-open off")) {}

Pipeline::Pipeline(Engine::State& engine, event::Sink& sink, std::function<void(uint64_t)> wait_turn)
    : engine_(engine),
      settings_(engine.settings),
      sink_(sink),
      wait_turn_(std::move(wait_turn)),
      counters_(engine.counters),
      flow_memory_(engine.counters, "flows", engine.per_worker(share::kFlows)),
      segment_memory_(engine.counters, "segments", engine.per_worker(share::kSegments)),
      protocol_memory_(engine.counters, "protocols", engine.per_worker(share::kProtocols)),
      window_memory_(engine.counters, "windows", engine.per_worker(share::kWindows)),
      fragment_memory_(engine.counters, "fragments", engine.per_worker(share::kFragments)),
      decoder_(settings_.decode, engine.counters),
      tap_(engine.monitor, engine.counters),
      protocols_(settings_.app, settings_.match, protocol_memory_, engine.counters,
                 [&sink](std::string_view type) { return sink.wants(type); }),
      detector_(settings_.detect, engine.detection, window_memory_, engine.counters,
                [this] {
                  if (wait_turn_) wait_turn_(frame_number_);
                }),
      reporter_(engine, sink, window_memory_),
      defragmenter_(settings_.flow, fragment_memory_, engine.counters),
      tracker_(settings_.flow, flow_memory_, segment_memory_, engine.counters, *this) {
  take_new_rules();
}

void Pipeline::take_new_rules() {
  generation_ = engine_.generation.load(std::memory_order_acquire);
  std::shared_ptr<const detect::Database> database = engine_.current();
  for (size_t id = 0; id < app::protocols().size(); ++id) {
    const auto protocol = static_cast<app::ProtocolId>(id);
    protocols_.set_fields_in_use(protocol, detect::fields_in_use(*database, protocol));
  }

  home_net_ = detect::rules_of(*database).home_net;
  detector_.use(std::move(database));
}

Verdict Pipeline::process(const Frame& frame) {
  if (engine_.generation.load(std::memory_order_relaxed) != generation_) [[unlikely]]
    take_new_rules();
  counters_.packets.add();
  counters_.bytes.add(frame.wire_length);
  frame_number_ = frame.number;
  now_ = frame.time;
  expire();
  protocols_.set_time(now_);

  decode::Packet packet;
  decoder_.decode(frame, packet);
  reporter_.set_frame(&frame, &packet);
  Verdict verdict = Verdict::forward;
  const bool has_news = tap_.observe(frame, packet.ip_version != 0);
  if (has_news || detector_.has_frame_rules()) [[unlikely]] {
    enter(nullptr, now_, false);
    take_packet(packet, Direction::to_server);
    if (has_news)
      reporter_.record(subject_, "bitstream", nullptr, [this](JsonWriter& json) { tap_.write_event(json); });
    detector_.inspect_frame(subject_);
    verdict = conclude();
  }
  if (verdict == Verdict::forward) verdict = handle(packet, false);
  reporter_.set_frame(nullptr, nullptr);
  make_room();

  if (!settings_.is_inline) return Verdict::forward;
  (verdict == Verdict::forward ? counters_.accepted : counters_.blocked).add();
  if (verdict > Verdict::drop) counters_.rejected.add();
  return verdict;
}

Verdict Pipeline::handle(decode::Packet& packet, bool defragmented) {
  if (packet.is_fragment) [[unlikely]]
    return handle_fragment(packet);
  const Verdict verdict =
      inspect(packet, packet.ip_version != 0 ? tracker_.track(packet) : flow::Tracked{}, defragmented);
  if (verdict != Verdict::forward || !packet.has_inner) return verdict;
  decode::Packet inner;
  return decoder_.decode_inner(packet, inner) ? handle(inner, defragmented) : verdict;
}

Verdict Pipeline::handle_fragment(decode::Packet& packet) {
  const Bytes datagram = defragmenter_.add(packet);
  Verdict verdict = inspect(
      packet, {.must_drop = defragmenter_.must_drop(), .out_of_memory = defragmenter_.out_of_memory()},
      false);
  if (datagram.empty()) return verdict;
  decode::Packet whole;
  decoder_.decode_reassembled(packet, datagram, whole);
  verdict = std::max(verdict, handle(whole, true));
  if (verdict != Verdict::forward) defragmenter_.block(packet);
  return verdict;
}

void Pipeline::take_packet(const decode::Packet& packet, Direction direction) {
  subject_.packet = &packet;
  subject_.source = packet.source;
  subject_.destination = packet.destination;
  subject_.protocol = packet.protocol;
  subject_.direction = direction;
}

Verdict Pipeline::inspect(const decode::Packet& packet, const flow::Tracked& tracked, bool defragmented) {
  using Action = detect::FlowState::Action;
  enter(tracked.flow, now_, tracked.established);
  take_packet(packet, tracked.direction);
  subject_.defragmented = defragmented;
  if (flow_ != nullptr) {
    Session& session = session_of(*flow_);
    if (session.in_home_net) counters_.home_net_packets.add();
    if (tracked.first_in_direction && packet.ethernet.size() >= 12) {
      std::copy_n(packet.ethernet.begin(), 6,
                  session.sender_mac[opposite(tracked.direction)].emplace().begin());
      std::copy_n(packet.ethernet.begin() + 6, 6, session.sender_mac[tracked.direction].emplace().begin());
    }
    if (session.detection.action == Action::drop) return refuse(counters_.dropped_with_flow, "flow drop");
    if (session.detection.action == Action::bypass) return Verdict::forward;
  }
  if (!packet.anomalies.empty()) [[unlikely]]
    take_anomalies(packet);

  if (flow_ != nullptr) {
    booking([&] { inspect_flow(packet, tracked); });
  } else if (packet.ip_version != 0) {
    detector_.inspect_packet(subject_, {.first_in_direction = true});
  } else if (!subject_.anomalies.empty()) {
    detector_.inspect_anomalies(subject_, nullptr);
  }
  Verdict verdict = std::max(conclude(), early_verdict_);
  reporter_.offer_frame(subject_);
  if (tracked.must_drop && verdict == Verdict::forward)
    verdict = refuse(counters_.dropped_by_stream, "stream error");
  if (tracked.out_of_memory && verdict == Verdict::forward) verdict = on_out_of_memory();
  return verdict;
}

void Pipeline::take_anomalies(const decode::Packet& packet) {
  anomalies_.assign(packet.anomalies.names().begin(), packet.anomalies.names().end());
  subject_.anomalies = anomalies_;
  for (const std::string_view name : anomalies_) {
    const bool of_stream = name.starts_with("stream.");
    if (of_stream ? settings_.log_stream_anomalies || leaves_data_uninspected(name)
                  : settings_.log_decode_anomalies) {
      reporter_.anomaly(subject_, of_stream ? "stream" : "decode", name);
    }
  }
}

Verdict Pipeline::conclude() {
  if (!detector_.has_conclusion()) [[likely]]
    return Verdict::forward;
  const detect::Conclusion conclusion =
      detector_.conclude([this](const detect::Finding& finding) { reporter_.alert(finding); });
  if (conclusion.limit_reached != nullptr) reporter_.anomaly(subject_, "detect", conclusion.limit_reached);
  if (conclusion.verdict == Verdict::forward || subject_.packet == nullptr) return conclusion.verdict;
  return refuse(counters_.dropped_by_rules, "rules", conclusion.verdict);
}

Verdict Pipeline::refuse(Counter& cause, std::string_view reason, Verdict verdict) {
  if (!settings_.is_inline) return Verdict::forward;
  cause.add();
  // A flow's first dropped packet in each direction stands for the rest.
  if (flow_ == nullptr || !std::exchange(session_of(*flow_).drop_logged[subject_.direction], true)) {
    reporter_.drop(subject_, reason);
  }
  return verdict;
}

Verdict Pipeline::on_out_of_memory() {
  counters_.uninspected.add();
  if (flow_ != nullptr && !std::exchange(session_of(*flow_).out_of_memory, true)) {
    reporter_.anomaly(subject_, "stream", "stream.out_of_memory");
  }
  return settings_.fail_open ? Verdict::forward : refuse(counters_.dropped_for_memory, "memcap");
}

void Pipeline::expire() {
  // Periods are fixed on the clock, so that which flows count as stalled does not depend on a worker's other
  // flows.
  constexpr Duration kPeriod = std::chrono::seconds(1);
  if (now_ < period_start_ || now_ >= period_start_ + kPeriod) [[unlikely]] {
    period_start_ = now_ - now_.time_since_epoch() % kPeriod;
    release_held(period_start_ - kPeriod);
  }
  tracker_.expire(now_);
  defragmenter_.expire(now_);
}

/// Inspects what the flows hold back that have been silent since before `stalled`.
void Pipeline::release_held(Timestamp stalled) {
  for (size_t i = holding_.size(); i-- > 0;) {
    flow::Flow& flow = *holding_[i];
    if (flow.last >= stalled) continue;
    Session& session = session_of(flow);
    forget_holding(session);
    enter_without_packet(flow);
    if (session.conversation) booking([&] { session.conversation->flush(*this); });
    conclude();
  }
}

/// Protocols and windows grow with flows that are alive, so room for them is made by shortening windows and
/// then by ending flows. It starts before the limit, so that a parser is not refused in the middle of a
/// message.
void Pipeline::make_room() {
  constexpr int kMostEvictions = 16;
  const auto is_tight = [](const Budget& budget) {
    return budget.used() > budget.limit() - budget.limit() / 8;
  };
  while (is_tight(window_memory_) && detector_.trim_a_window()) {
  }
  for (int i = 0; i < kMostEvictions && (is_tight(protocol_memory_) || is_tight(window_memory_)); ++i) {
    if (flow::Flow* large = holdings_.victim()) {
      tracker_.evict(*large);
    } else if (!tracker_.evict_one(nullptr)) {
      return;
    }
  }
}

void Pipeline::tick(Timestamp now) {
  if (engine_.generation.load(std::memory_order_relaxed) != generation_) take_new_rules();
  now_ = now;
  protocols_.set_time(now_);
  release_held(Timestamp::max());
  expire();
  sink_.flush();
}

void Pipeline::finish() {
  tracker_.end_all();
  sink_.flush();
}

}  // namespace weir::engine
