#pragma once

#include <array>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/counters.h"
#include "weir/output/line_sink.h"

namespace weir::output {

enum class Log : uint8_t { eve, fast, pcap };

// Large enough that the system call is a small share of a batch's cost, and small enough to stay in cache.
inline constexpr size_t kBatchBytes = 64 * kKiB;

/// Whole records of one log.
struct Batch {
  Log log = Log::eve;
  std::string bytes;
  size_t records = 0;
};

/// Takes batches from any thread to the sinks: through a bounded queue and a thread of its own when live, and
/// directly otherwise.
class Writer {
 public:
  /// The names of its counters start with `prefix`.
  Writer(CounterRegistry& counters, std::string prefix, Report report);
  ~Writer() { stop(); }

  /// All sinks are added before the first batch.
  void add(Log log, const std::string& name, std::unique_ptr<LineSink> sink);
  bool has(Log log) const;
  void start_thread(size_t queue_size);
  /// Returns once the queue is written.
  void stop();

  /// Leaves `batch` empty.
  void submit(Batch& batch);
  /// True while the last quarter of the queue is all that is left. It is kept for alerts.
  bool congested() const { return queued_bytes_.value() > queue_size_ - queue_size_ / 4; }
  void request_maintenance();
  /// Why the first record was lost; empty if none was.
  std::string first_failure() const;

 private:
  struct Outlet {
    Log log;
    std::string name;
    std::unique_ptr<LineSink> sink;
    Counter* records;
    Counter* lost;
    uint64_t lost_when_reported = 0;
    bool failing = false;
    std::chrono::steady_clock::time_point last_failure;
  };

  void run();
  void deliver(const Batch& batch);
  void maintain();
  void note(Outlet& outlet, const Batch& batch, const Written& written);

  CounterRegistry& counters_;
  std::string prefix_;
  Report report_;
  std::vector<Outlet> outlets_;
  Counter& queued_bytes_;
  Counter& overflowed_;
  size_t queue_size_ = SIZE_MAX;

  mutable std::mutex delivering_;
  std::string first_failure_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Batch> queue_;
  std::vector<std::string> spare_buffers_;
  bool threaded_ = false;
  bool maintenance_due_ = false;
  std::thread thread_;
};

}  // namespace weir::output
