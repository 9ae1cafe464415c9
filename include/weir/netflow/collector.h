#pragma once

#include <functional>
#include <memory>
#include <span>

#include "weir/netflow/decoder.h"

namespace weir::netflow {

using Deliver = std::function<void(std::span<const event::FlowRecord>)>;
using Report = std::function<void(const std::string& message)>;

/// About how many flows one call delivers.
inline constexpr size_t kFlowsAtOnce = 1024;

/// Receives NetFlow and IPFIX over UDP, on a thread of its own that calls `deliver` and `report`.
class Collector {
 public:
  /// Binds every address of settings.listen, reads the state file, and starts. Throws Error.
  Collector(const CollectSettings& settings, CounterRegistry& counters, Deliver deliver, Report report);
  /// Delivers what the sockets still hold, and saves the state.
  ~Collector();

  /// Where it listens, with the ports that the system chose for port 0.
  const std::vector<Endpoint>& endpoints() const;

 private:
  class Thread;
  std::unique_ptr<Thread> thread_;
};

/// Reads the NetFlow and IPFIX that capture files hold, on any UDP port. `progress` gets the share that is
/// done, and returns false to stop early; a wait on a pipe ends when `stop_fd` is readable. Throws Error.
void collect_from_captures(const std::vector<std::string>& paths, const CollectSettings& settings,
                           CounterRegistry& counters, const Deliver& deliver, const Report& report,
                           const std::function<bool(double)>& progress, int stop_fd = -1);

}  // namespace weir::netflow
