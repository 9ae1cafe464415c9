#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "rule_loading.h"
#include "weir/daemon/control.h"

namespace weir::daemon {

/// Builds new rules on a thread of its own, and hands them to the engine if they are fit. Thread-safe.
class Reloader {
 public:
  using Done = std::function<void(const ReloadResult&)>;

  struct Attempt {
    Timestamp time;
    ReloadResult result;
  };

  /// `read_config` throws Error for a broken one. The references must outlive this object.
  Reloader(const Config& running, std::function<Config()> read_config, engine::Engine& engine,
           CounterRegistry& counters, const Log& log);

  /// `done` is called on the reloading thread, after a reload that began later than this call. Requests that
  /// wait together share one.
  void request(Done done);
  /// The last few, oldest first.
  std::vector<Attempt> attempts() const;

 private:
  void serve(const std::stop_token& stop);
  ReloadResult reload();
  void count_rules();

  const Config& running_;
  std::function<Config()> read_config_;
  engine::Engine& engine_;
  const Log& log_;
  Counter& succeeded_;
  Counter& failed_;
  Counter& loaded_;
  Counter& skipped_;

  mutable std::mutex mutex_;
  std::condition_variable_any requested_;
  std::vector<Done> waiting_;
  std::deque<Attempt> attempts_;
  std::jthread thread_;  ///< started by the first request
};

}  // namespace weir::daemon
