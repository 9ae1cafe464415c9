#pragma once

#include <memory>
#include <span>
#include <thread>

#include "log.h"

namespace httplib {
class Server;
}

namespace weir::daemon {

/// Prometheus's text format: "decoder.pkts" becomes weir_decoder_pkts_total.
std::string prometheus_text(std::span<const CounterReading> readings);

/// Serves that at /metrics, on threads of its own.
class MetricsServer {
 public:
  /// Throws Error.
  MetricsServer(const std::string& listen, const CounterRegistry& counters, const Log& log);
  ~MetricsServer();

 private:
  std::unique_ptr<httplib::Server> server_;
  std::atomic<bool> has_ended_{false};
  std::jthread thread_;
};

}  // namespace weir::daemon
