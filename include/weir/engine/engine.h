#pragma once

#include <functional>
#include <memory>

#include "weir/app/conversation.h"
#include "weir/bitstream/monitor.h"
#include "weir/decode/decoder.h"
#include "weir/detect/settings.h"
#include "weir/event/event.h"
#include "weir/flow/tracker.h"
#include "weir/rules/rule_set.h"

namespace weir::detect {
class Database;
class Tracer;
}  // namespace weir::detect

namespace weir::engine {

/// The settings of the whole data path.
struct Settings {
  uint64_t memory = kGiB;  ///< divided among the pools and the workers
  bool is_inline = false;  ///< verdicts are obeyed: a bridge, NFQUEUE or --simulate-ips
  bool is_live = false;    ///< time passes without packets
  bool fail_open = true;   ///< what cannot be inspected is forwarded
  /// Whether streams are treated as they are inline, where nothing waits for more data.
  bool stream_inline = false;
  bool log_decode_anomalies = true;
  bool log_stream_anomalies = false;
  uint32_t frames_before_alert = 4;
  uint32_t frames_after_alert = 16;
  bitstream::MonitorSettings bitstream;
  decode::Settings decode;
  flow::Settings flow;
  app::Settings app;
  match::Settings match;
  rules::Settings rules;
  detect::Settings detect;

  /// Declares the members' settings too.
  void declare(SettingTable& table);
};

/// What rules may name.
rules::Vocabulary vocabulary();

/// Loads and compiles settings.rules, off the data path. Throws Error.
std::shared_ptr<const detect::Database> load_rules(const Settings& settings);
const rules::RuleSet& rules_of(const detect::Database& database);

struct RuleCost {
  uint32_t gid = 0;
  uint32_t sid = 0;
  std::string message;
  uint64_t checks = 0;
  uint64_t matches = 0;
  uint64_t nanoseconds = 0;  ///< sampled, unless detect.profile is on
};

/// What the workers share: the rules, thresholds and host bits. Thread-safe.
class Engine {
 public:
  Engine(const Settings& settings, size_t workers, std::shared_ptr<const detect::Database> database,
         CounterRegistry& counters);
  ~Engine();

  /// Each worker takes the new rules before its next frame or tick. Flows, bits and thresholds carry over.
  /// Waits a moment for the workers to let go of the old rules, so that the caller's thread frees them.
  void reload(std::shared_ptr<const detect::Database> database);
  std::shared_ptr<const detect::Database> database() const;

  /// Since the last reload, the costliest first.
  std::vector<RuleCost> costliest_rules(size_t count) const;
  /// The frame layouts learned so far, as a JSON array.
  void write_layouts(JsonWriter& json) const;

  struct State;
  State& state() { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

class Pipeline;

/// One thread's data path: it owns the flows whose frames it is given, and runs each frame to completion.
/// It counts engine.packets, engine.bytes, engine.home_net_packets, detect.alert, detect.body_bytes and
/// detect.body_bytes_skipped.
class Worker {
 public:
  /// Workers that share a file pass `wait_turn`. It is called, rarely, before state that all workers share is
  /// touched, and returns once every frame with a lower number is done; so alerts do not depend on
  /// scheduling.
  Worker(Engine& engine, event::Sink& sink, std::function<void(uint64_t frame_number)> wait_turn = {});
  ~Worker();

  /// Always `forward` unless inline. Flows time out as the frames' times pass.
  Verdict process(const Frame& frame);
  /// A hint, for a caller that has frames in hand: give it each one kLookAhead frames before its turn.
  void prefetch(const Frame& frame);
  static constexpr size_t kLookAhead = flow::Tracker::kLookAhead;
  /// On a live source, about ten times a second whether or not frames come. Flushes the sink.
  void tick(Timestamp now);
  /// Ends every flow and flushes the sink.
  void finish();

  /// For `weir rules explain`. The tracer must outlive the worker.
  void set_tracer(detect::Tracer* tracer);

 private:
  std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace weir::engine
