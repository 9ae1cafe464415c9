#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "weir/base/counters.h"
#include "weir/base/frame.h"
#include "weir/base/function_ref.h"

namespace weir {
class SettingTable;
}

namespace weir::capture {

struct Settings {
  enum class Method : uint8_t { automatic, af_packet, pcap };
  enum class Fanout : uint8_t { hosts, flows };

  std::string filter;
  Method method = Method::automatic;
  Fanout fanout = Fanout::hosts;
  uint64_t ring_size = 16 * kMiB;
  bool promiscuous = true;
  uint32_t replies_per_second = 1000;
  uint32_t reject_mark = 0x20000000;

  void declare(SettingTable& table);
};

using Inspect = FunctionRef<Verdict(const Frame&)>;

/// One worker's share of live traffic. Only that worker calls it.
class Port {
 public:
  virtual ~Port() = default;

  /// Inspects one batch of the frames that wait, and carries out the verdicts. If none waits, it sleeps until
  /// one does, for `patience` at most. Returns the number of frames.
  virtual size_t receive(Inspect inspect, std::chrono::milliseconds patience) = 0;
  /// Collects the kernel's counts; call it a few times a second. Throws Error if an interface is gone.
  virtual void check() = 0;
};

using Ports = std::vector<std::unique_ptr<Port>>;

/// What ports need to know about the run. The references must outlive them.
struct Context {
  const Settings& settings;
  CounterRegistry& counters;
  /// Inline, what comes faster than it can be inspected is forwarded rather than lost.
  bool fail_open = true;
  /// A symmetric hash, by which workers share an interface that the kernel cannot divide for them.
  uint32_t (*steer)(const Frame&) = nullptr;
  /// Any worker calls these.
  std::function<void(const std::string& message)> on_warning;
  std::function<void(const std::string& interface, LinkType link)> on_link_type;
};

// Each throws Error, naming the cause and the remedy. Frame::interface is an index into `interfaces`.

/// Listens. Returns a port for each worker.
Ports open_passive(std::span<const std::string> interfaces, size_t workers, const Context& context);
/// Forwards between the first interface and the second, the third and the fourth, and so on.
Ports open_bridge(std::span<const std::string> interfaces, size_t workers, const Context& context);
/// Returns a port for each NFQUEUE from `first` to `last`.
Ports open_queues(uint16_t first, uint16_t last, const Context& context);

}  // namespace weir::capture
