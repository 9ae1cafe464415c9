#pragma once

#include "reporter.h"

namespace weir::engine {

/// One worker's path for a frame: decode, track, parse, detect, report.
class Pipeline final : private flow::Listener, private app::Listener {
 public:
  Pipeline(Engine::State& engine, event::Sink& sink, std::function<void(uint64_t)> wait_turn);

  Verdict process(const Frame& frame);
  void prefetch(const Frame& frame) { tracker_.prefetch(frame, sizeof(Session)); }
  void tick(Timestamp now);
  void finish();
  void set_tracer(detect::Tracer* tracer) { detector_.set_tracer(tracer); }

 private:
  struct Counters {
    explicit Counters(CounterRegistry& registry);

    Counter& packets;
    Counter& bytes;
    Counter& home_net_packets;
    Counter& uninspected;
    Counter& accepted;
    Counter& blocked;
    Counter& rejected;
    Counter& dropped_by_rules;
    Counter& dropped_with_flow;
    Counter& dropped_by_stream;
    Counter& dropped_for_memory;
  };

  void take_new_rules();
  Verdict handle(decode::Packet& packet, bool defragmented);
  Verdict handle_fragment(decode::Packet& packet);
  void take_packet(const decode::Packet& packet, Direction direction);
  void take_anomalies(const decode::Packet& packet);
  Verdict inspect(const decode::Packet& packet, const flow::Tracked& tracked, bool defragmented);
  void inspect_flow(const decode::Packet& packet, const flow::Tracked& tracked);
  void inspect_stream(std::span<const flow::Chunk> chunks, const detect::PacketFacts& facts);
  void inspect_payload(const detect::Subject& subject, detect::PacketFacts facts);
  bool identify(Direction direction, Bytes data);
  Verdict conclude();
  void conclude_if_many();
  Verdict refuse(Counter& cause, std::string_view reason, Verdict verdict = Verdict::drop);
  Verdict on_out_of_memory();

  app::Conversation& converse();
  void enter_without_packet(flow::Flow& flow);
  void enter(flow::Flow* flow, Timestamp time, bool established);
  detect::Subject subject_for(Direction direction) const;
  bool is_inspected() const { return subject_.state->action == detect::FlowState::Action::inspect; }

  /// Does `work` on flow_, and books the memory that it takes or frees to that flow.
  template <typename Work>
  void booking(Work work) {
    const auto used = [this] {
      return static_cast<int64_t>(protocol_memory_.used() + window_memory_.used());
    };
    const int64_t before = used();
    work();
    Session& session = session_of(*flow_);
    holdings_.update(*flow_, session.holding, used() - before - std::exchange(session.detection.trimmed, 0));
  }
  void release_held(Timestamp stalled);
  void forget_holding(Session& session);
  void make_room();
  void expire();

  void on_end(flow::Flow& flow, flow::Ending ending, std::span<const flow::Chunk> rest) override;
  void on_progress(app::Transaction& transaction, Direction direction) override;
  void on_body(app::Transaction& transaction, Direction direction, const app::BodyPiece& piece) override;
  void on_record(std::string_view type, const app::Transaction* transaction, Direction direction,
                 FunctionRef<void(JsonWriter&)> members) override;
  void on_anomaly(std::string_view name, app::Transaction* transaction, Direction direction) override;

  Engine::State& engine_;
  const Settings& settings_;
  event::Sink& sink_;
  std::function<void(uint64_t)> wait_turn_;
  Counters counters_;
  Budget flow_memory_;
  Budget segment_memory_;
  Budget protocol_memory_;
  Budget window_memory_;
  Budget fragment_memory_;

  decode::Decoder decoder_;
  bitstream::Tap tap_;
  app::Context protocols_;
  detect::Detector detector_;
  Reporter reporter_;
  flow::Defragmenter defragmenter_;
  flow::Tracker tracker_;  ///< after what its flows' sessions refer to, so that they go first

  uint32_t generation_ = 0;
  std::shared_ptr<const rules::AddressSet> home_net_;
  uint64_t frame_number_ = 0;
  Timestamp now_;
  Timestamp period_start_;  ///< stalled flows are looked for once in a period

  // What is being worked on: a packet and its flow, or a flow alone.
  detect::Subject subject_;
  flow::Flow* flow_ = nullptr;
  Verdict early_verdict_ = Verdict::forward;  ///< from matches that could not wait for the end of the packet
  std::vector<std::string_view> anomalies_;
  Holdings holdings_;
  std::vector<flow::Flow*> holding_;  ///< flows whose conversations hold data back
};

}  // namespace weir::engine
