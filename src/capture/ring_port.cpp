#include "ring_port.h"

#include <poll.h>
#include <sys/socket.h>

#include <cerrno>

namespace weir::capture {

RingPort::RingPort(std::span<const Interface> interfaces, PacketRing::Use use, Context context)
    : context_(std::move(context)), counters_(context_.counters) {
  for (const Interface& interface : interfaces) {
    rings_.push_back(std::make_unique<PacketRing>(interface, rings_.size(), use, context_, counters_));
    waits_.push_back({rings_.back()->socket(), POLLIN, 0});
  }
}

Ports RingPort::start(std::vector<std::unique_ptr<RingPort>> ports) {
  // Rings join each group in the same order, so both directions of a flow reach the same worker.
  std::vector<std::optional<uint16_t>> groups(ports.size() > 1 ? ports.front()->rings_.size() : 0);
  for (const auto& port : ports) {
    for (size_t i = 0; i < groups.size(); ++i)
      port->rings_[i]->join(groups[i], port->context_.settings.fanout);
  }
  Ports started;
  for (auto& port : ports) {
    for (const auto& ring : port->rings_) ring->start();
    started.push_back(std::move(port));
  }
  return started;
}

void RingPort::check() {
  for (const auto& ring : rings_) ring->check();
}

void RingPort::wait(std::chrono::milliseconds patience) {
  if (::poll(waits_.data(), waits_.size(), static_cast<int>(patience.count())) <= 0) return;
  for (size_t i = 0; i < rings_.size(); ++i) {
    if ((waits_[i].revents & POLLERR) == 0) continue;
    int error = 0;
    socklen_t size = sizeof error;
    ::getsockopt(waits_[i].fd, SOL_SOCKET, SO_ERROR, &error, &size);  // reading it clears it
    if (error == ENETDOWN) context_.on_warning(rings_[i]->interface().name + " went down");
  }
}

}  // namespace weir::capture
