#include <algorithm>
#include <thread>

#include "pcap_port.h"
#include "ring_port.h"
#include "weir/base/error.h"

namespace weir::capture {
namespace {

class Listener final : public RingPort {
 public:
  Listener(std::span<const Interface> interfaces, const Context& context)
      : RingPort(interfaces, PacketRing::Use::listen, context) {}

  size_t receive(Inspect inspect, std::chrono::milliseconds patience) override {
    // While frames come, napping spares the kernel a wake-up for each.
    constexpr Duration kNap{250};
    if (earliest() == nullptr && was_busy_) std::this_thread::sleep_for(kNap);
    if (earliest() == nullptr) wait(patience);

    size_t count = 0;
    for (PacketRing* ring = nullptr; count < kBatch && (ring = earliest()) != nullptr; ++count) {
      const PacketRing::Taken taken = ring->take();
      if (!taken.is_whole) counters_.truncated.add();
      if (taken.is_selected) inspect(taken.frame);
      ring->release();
    }
    was_busy_ = count != 0;
    return count;
  }

 private:
  /// A tap delivers the two directions of a flow on two interfaces, so the rings are merged by time.
  PacketRing* earliest() const {
    PacketRing* found = nullptr;
    for (const auto& ring : rings_) {
      if (ring->is_ready() && (found == nullptr || ring->next_time() < found->next_time()))
        found = ring.get();
    }
    return found;
  }

  bool was_busy_ = false;
};

}  // namespace

Ports open_passive(std::span<const std::string> interfaces, size_t workers, const Context& context) {
  const Settings::Method method = context.settings.method;
  std::vector<Interface> found;
  for (const std::string& name : interfaces) {
    found.push_back(name == "any" ? Interface{.name = name} : Interface::find(name));
  }
  const auto other =
      std::find_if(found.begin(), found.end(), [](const Interface& i) { return !i.is_ethernet; });
  if (other != found.end() && method == Settings::Method::af_packet) {
    throw Error(other->name + " is not an Ethernet interface; set capture.method to auto or pcap");
  }
  if (other != found.end() || method == Settings::Method::pcap)
    return open_pcap(interfaces, workers, context);

  std::vector<std::unique_ptr<RingPort>> ports;
  while (ports.size() < workers) ports.push_back(std::make_unique<Listener>(found, context));
  return RingPort::start(std::move(ports));
}

}  // namespace weir::capture
