#include "reloader.h"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include "weir/base/heap.h"
#include "weir/base/settings.h"

namespace weir::daemon {
namespace {

/// The keys whose values differ, but for those of the rules.
std::vector<std::string> needing_restart(Config running, Config next) {
  next.engine.rules = running.engine.rules;
  SettingTable before;
  SettingTable after;
  running.declare(before);
  next.declare(after);
  std::vector<std::string> keys;
  for (size_t i = 0; i < before.all().size(); ++i) {
    if (before.all()[i].default_text != after.all()[i].default_text) keys.push_back(before.all()[i].key);
  }
  return keys;
}

}  // namespace

Reloader::Reloader(const Config& running, std::function<Config()> read_config, engine::Engine& engine,
                   CounterRegistry& counters, const Log& log)
    : running_(running),
      read_config_(std::move(read_config)),
      engine_(engine),
      log_(log),
      succeeded_(counters.counter("reload.succeeded", "Reloads that put new rules to work")),
      failed_(counters.counter("reload.failed", "Reloads that left the old rules running")),
      loaded_(counters.gauge("rules.loaded", "Rules at work")),
      skipped_(counters.gauge("rules.skipped", "Rules that could not be honoured")) {
  count_rules();
}

void Reloader::request(Done done) {
  const std::lock_guard lock(mutex_);
  waiting_.push_back(std::move(done));
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
  requested_.notify_one();
}

std::vector<Reloader::Attempt> Reloader::attempts() const {
  const std::lock_guard lock(mutex_);
  return {attempts_.begin(), attempts_.end()};
}

void Reloader::serve(const std::stop_token& stop) {
  constexpr size_t kAttemptsKept = 20;
  ::setpriority(PRIO_PROCESS, ::gettid(), 5);  // on Linux, of this thread alone: packets come first
  std::unique_lock lock(mutex_);
  while (requested_.wait(lock, stop, [this] { return !waiting_.empty(); }) && !stop.stop_requested()) {
    const std::vector<Done> served = std::exchange(waiting_, {});
    lock.unlock();
    const ReloadResult result = reload();
    release_free_memory();
    lock.lock();
    attempts_.push_back({wall_clock_now(), result});
    if (attempts_.size() > kAttemptsKept) attempts_.pop_front();
    lock.unlock();
    for (const Done& done : served) done(result);
    lock.lock();
  }
}

ReloadResult Reloader::reload() {
  try {
    const Config next = read_config_();
    engine::Settings settings = running_.engine;
    settings.rules = next.engine.rules;
    save_datasets(engine_, log_);
    const LoadedRules loaded = load_and_report(settings, log_);
    require_fit(loaded.set(), &engine::rules_of(*engine_.database()), next.max_skipped_percent);
    engine_.reload(loaded.database);
    count_rules();
    succeeded_.add();

    std::string message = "reloaded: " + loaded.describe();
    Config unchanged = running_;
    unchanged.max_skipped_percent = next.max_skipped_percent;
    if (const auto keys = needing_restart(unchanged, next); !keys.empty()) {
      message += fmt::format("; a restart is needed for {}", fmt::join(keys, ", "));
    }
    log_.info(message);
    return {true, message};
  } catch (const std::exception& error) {
    const std::string message = std::string("reload failed, and the old rules stay: ") + error.what();
    failed_.add();
    log_.error(message);
    return {false, message};
  }
}

void Reloader::count_rules() {
  const auto database = engine_.database();
  loaded_.set(engine::rules_of(*database).rules.size());
  skipped_.set(engine::rules_of(*database).skipped);
}

}  // namespace weir::daemon
