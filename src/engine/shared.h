#pragma once

#include <atomic>
#include <mutex>

#include "host_tags.h"
#include "weir/detect/detector.h"
#include "weir/engine/engine.h"

namespace weir::engine {

/// The pools' shares of `memory`, in hundredths. All but the last are divided among the workers.
namespace share {
inline constexpr size_t kFlows = 20, kSegments = 25, kProtocols = 25, kWindows = 20, kFragments = 5,
                        kThresholds = 5;
}

struct Engine::State {
  State(Settings resolved, size_t worker_count, std::shared_ptr<const detect::Database> first,
        CounterRegistry& registry);

  size_t per_worker(size_t hundredths) const { return settings.memory / 100 * hundredths / workers; }
  std::shared_ptr<const detect::Database> current() const {
    const std::lock_guard lock(mutex);
    return database;
  }

  const Settings settings;
  const size_t workers;
  CounterRegistry& counters;
  detect::SharedState detection;
  bitstream::Monitor monitor;
  HostTags host_tags;

  std::atomic<uint32_t> generation{1};  ///< grows after `database` changes
  mutable std::mutex mutex;
  std::shared_ptr<const detect::Database> database;
};

}  // namespace weir::engine
