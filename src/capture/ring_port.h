#pragma once

#include <poll.h>

#include "packet_ring.h"

namespace weir::capture {

/// What listening and forwarding have in common.
class RingPort : public Port {
 public:
  RingPort(std::span<const Interface> interfaces, PacketRing::Use use, Context context);

  /// Divides each interface among `ports`, and lets the frames come.
  static Ports start(std::vector<std::unique_ptr<RingPort>> ports);

  void check() override;

 protected:
  static constexpr size_t kBatch = 64;

  /// Sleeps until a ring has a frame, and warns of an interface that went down.
  void wait(std::chrono::milliseconds patience);

  Context context_;
  PortCounters counters_;
  std::vector<std::unique_ptr<PacketRing>> rings_;

 private:
  std::vector<pollfd> waits_;
};

}  // namespace weir::capture
