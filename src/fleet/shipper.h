#pragma once

#include <memory>
#include <thread>

#include "spool.h"
#include "weir/fleet/settings.h"

namespace weir::fleet {

/// A way to one kind of server.
class Transport {
 public:
  virtual ~Transport() = default;

  /// Removes from `lines` those that the server has accepted, and throws Error if any are left.
  virtual void deliver(std::vector<SpooledLine>& lines) = 0;
  /// From another thread: makes a deliver() that is under way fail soon.
  virtual void interrupt() = 0;
};

/// Moves one spool to one server, on a thread of its own, and tries again for as long as that fails.
class Shipper {
 public:
  /// `name` is that of the spool's folder and of the counters. Throws Error.
  Shipper(const std::string& name, const SpoolSettings& settings, bool live,
          std::unique_ptr<Transport> transport, CounterRegistry& counters, const output::Report& report);
  ~Shipper() { finish(); }

  /// Writes to the spool. It must not outlive this object.
  std::unique_ptr<output::LineSink> make_sink();

  /// Starts the drain time, so that several shippers can spend it together.
  void begin_finish();
  /// Returns when the spool is empty or the drain time is over. Unless live, each delivery renews that time.
  void finish();
  uint64_t lost() const { return spool_.lost(); }

 private:
  using Clock = std::chrono::steady_clock;

  void run();
  /// Whether there was anything to deliver. Throws Error.
  bool ship(Shipment& shipment);

  std::string name_;
  SpoolSettings settings_;
  bool live_;
  output::Report report_;
  Spool spool_;
  std::unique_ptr<Transport> transport_;
  Counter& delivered_;
  Counter& failures_;

  std::mutex mutex_;
  std::condition_variable changed_;
  Clock::time_point deadline_;
  bool finishing_ = false;
  bool giving_up_ = false;
  bool done_ = false;
  std::thread thread_;
};

}  // namespace weir::fleet
