#pragma once

#include <array>
#include <memory>
#include <string>

#include "weir/base/counters.h"
#include "weir/base/frame.h"
#include "weir/base/json.h"
#include "weir/base/settings.h"

namespace weir::bitstream {

struct MonitorSettings {
  bool enabled = true;
  uint32_t sample_rate = 1024;
  uint32_t window = 64;
  uint32_t max_kinds = 256;
  uint32_t events_per_minute = 30;

  void declare(SettingTable& table);
};

/// Learns which bits are fixed in each kind of frame: an interface, a link type and a frame type. Workers
/// feed it through a Tap each. Thread-safe.
class Monitor {
 public:
  explicit Monitor(const MonitorSettings& settings);
  ~Monitor();

  /// Writes an array with an object for each kind, as a `bitstream` record describes it.
  void write_kinds(JsonWriter& json) const;

 private:
  friend class Tap;
  struct Kinds;
  MonitorSettings settings_;
  std::unique_ptr<Kinds> kinds_;
};

/// One worker's way into a Monitor, which must outlive it. It takes the monitor's lock only for sampled
/// frames.
class Tap {
 public:
  Tap(Monitor& monitor, CounterRegistry& counters);

  /// Call it for every frame. True if the frame causes a `bitstream` record, which write_event() then writes.
  [[nodiscard]] bool observe(const Frame& frame, bool is_ip) {
    if (is_ip && --ip_countdown_ != 0) [[likely]] {
      return false;
    }
    return consider(frame, is_ip);
  }
  /// Writes the member "bitstream" into an open record. Good until the next observe().
  void write_event(JsonWriter& json) const { json.key("bitstream").raw(event_); }

 private:
  /// A kind of non-IP frame that this worker saw lately.
  struct Recent {
    uint64_t key = ~uint64_t{0};
    Timestamp sampled;
    uint32_t seen = 0;
    uint32_t skipped = 0;
  };

  bool consider(const Frame& frame, bool is_ip);
  /// The number of frames that this one stands for, or zero if it is not sampled.
  uint32_t weigh_ip();
  uint32_t weigh_other(uint64_t key, Timestamp time);

  uint32_t ip_countdown_ = 1;
  uint32_t ip_interval_ = 1;
  uint64_t random_ = 1;
  Monitor& monitor_;
  std::array<Recent, 64> recent_;
  int64_t second_ = 0;
  uint32_t newcomers_ = 0;  ///< kinds that entered recent_ in that second
  std::string event_;
  Counter& sampled_;
  Counter& events_;
  Counter& deferred_;
  Counter& untracked_;
  Counter& evicted_;
};

}  // namespace weir::bitstream
