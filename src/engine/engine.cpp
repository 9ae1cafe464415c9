#include "weir/engine/engine.h"

#include <thread>

#include "pipeline.h"
#include "weir/base/settings.h"
#include "weir/base/text.h"
#include "weir/rules/lists.h"

namespace weir::engine {
namespace {

bool asks_for_anomaly(const rules::RuleSet& set, std::string_view name) {
  for (const rules::Rule& rule : set.rules) {
    for (const rules::Condition& condition : rule.conditions) {
      const auto* test = std::get_if<rules::AnomalyTest>(&condition);
      if (test != nullptr && test->name == name) return true;
    }
  }
  return false;
}

/// Hands the engine's own choices down to its modules.
Settings resolve(Settings settings, const rules::RuleSet& first_rules) {
  settings.flow.check_overlaps |= asks_for_anomaly(first_rules, "stream.reassembly_overlap_different_data");
  const bool stream_inline = settings.is_inline || settings.stream_inline;
  settings.flow.is_inline = settings.app.is_inline = settings.detect.stream_inline = stream_inline;
  settings.detect.is_inline = settings.is_inline;
  return settings;
}

}  // namespace

void Settings::declare(SettingTable& table) {
  table.size("memory", memory, "What flows, segments, windows, fragments and thresholds may hold together",
             8 * kMiB);
  table.flag("fail-open", fail_open, "Inline, forward what cannot be inspected for lack of memory or time");
  table.add(
      {"stream.inline",
       "Inspect each packet's data at once, as weir always does when it is inline, though it is passive",
       "auto, true or false", "auto", Setting::Shape::scalar,
       [this](std::string_view, const std::vector<std::string>& values) {
         const bool automatic = equals_nocase(values.front(), "auto");
         const std::optional<bool> on = parse_flag(values.front());
         if (automatic || on) stream_inline = on.value_or(false);
         return automatic || on;
       }});
  table.number("outputs.pcap-log.frames-before", frames_before_alert, 0, 64,
               "Frames of a flow that are kept, to be saved if an alert follows");
  table.number("outputs.pcap-log.frames-after", frames_after_alert, 0, 100'000,
               "Frames of a flow that are saved after an alert");
  table.flag("outputs.eve-log.anomaly.decode", log_decode_anomalies,
             "Write an anomaly record for a malformed packet");
  table.flag("outputs.eve-log.anomaly.stream", log_stream_anomalies,
             "Write an anomaly record for every odd TCP segment, and not only when data goes uninspected");
  bitstream.declare(table);
  decode.declare(table);
  flow.declare(table);
  app.declare(table);
  match.declare(table);
  rules.declare(table);
  detect.declare(table);
}

rules::Vocabulary vocabulary() { return detect::vocabulary(); }

std::shared_ptr<const detect::Database> load_rules(const Settings& settings) {
  return detect::compile(rules::load(settings.rules, vocabulary()), settings.detect, settings.match);
}

const rules::RuleSet& rules_of(const detect::Database& database) { return detect::rules_of(database); }

Engine::State::State(Settings resolved, size_t worker_count, std::shared_ptr<const detect::Database> first,
                     CounterRegistry& registry)
    : settings(std::move(resolved)),
      workers(worker_count),
      counters(registry),
      detection(settings.memory / 100 * share::kThresholds, registry),
      monitor(settings.bitstream),
      host_tags(registry),
      database(std::move(first)) {}

Engine::Engine(const Settings& settings, size_t workers, std::shared_ptr<const detect::Database> database,
               CounterRegistry& counters) {
  Settings resolved = resolve(settings, detect::rules_of(*database));
  state_ = std::make_unique<State>(std::move(resolved), workers, std::move(database), counters);
}
Engine::~Engine() = default;

void Engine::reload(std::shared_ptr<const detect::Database> database) {
  using namespace std::chrono_literals;
  const std::shared_ptr<const detect::Database> previous = state_->current();
  rules::carry_over_datasets(detect::rules_of(*previous), detect::rules_of(*database));
  {
    const std::lock_guard lock(state_->mutex);
    state_->database = std::move(database);
  }
  state_->generation.fetch_add(1, std::memory_order_release);
  // Freeing a large database takes long enough to lose packets, so the last owner should not be a worker.
  for (auto waited = 0ms; state_->settings.is_live && previous.use_count() > 1 && waited < 500ms;
       waited += 1ms) {
    std::this_thread::sleep_for(1ms);
  }
}

std::shared_ptr<const detect::Database> Engine::database() const { return state_->current(); }

std::vector<RuleCost> Engine::costliest_rules(size_t count) const {
  const std::shared_ptr<const detect::Database> rules = database();
  std::vector<RuleCost> costs;
  for (const detect::Cost& cost : detect::costliest_rules(*rules, count)) {
    costs.push_back({cost.rule->gid, cost.rule->sid, detect::rules_of(*rules).describe(*cost.rule).message,
                     cost.checks, cost.matches, cost.nanoseconds});
  }
  return costs;
}

void Engine::write_layouts(JsonWriter& json) const { state_->monitor.write_kinds(json); }

Worker::Worker(Engine& engine, event::Sink& sink, std::function<void(uint64_t)> wait_turn)
    : pipeline_(std::make_unique<Pipeline>(engine.state(), sink, std::move(wait_turn))) {}
Worker::~Worker() = default;

Verdict Worker::process(const Frame& frame) { return pipeline_->process(frame); }
void Worker::prefetch(const Frame& frame) { pipeline_->prefetch(frame); }
void Worker::tick(Timestamp now) { pipeline_->tick(now); }
void Worker::finish() { pipeline_->finish(); }
void Worker::set_tracer(detect::Tracer* tracer) { pipeline_->set_tracer(tracer); }

}  // namespace weir::engine
