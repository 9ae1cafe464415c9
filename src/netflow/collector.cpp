#include "weir/netflow/collector.h"

#include <linux/sock_diag.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include <thread>

#include "state_file.h"
#include "udp.h"
#include "weir/base/error.h"

namespace weir::netflow {
namespace {

constexpr size_t kDatagramsAtOnce = 32;
constexpr size_t kLargestDatagram = 64 * kKiB;

void enlarge_receive_buffer(const FileDescriptor& socket, uint64_t bytes) {
  const int size = static_cast<int>(std::min<uint64_t>(bytes, kGiB));
  // Without CAP_NET_ADMIN the kernel holds the size to net.core.rmem_max.
  if (::setsockopt(socket.get(), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0) {
    ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
  }
}

uint32_t kernel_drops_of(const FileDescriptor& socket) {
  std::array<uint32_t, SK_MEMINFO_VARS> info{};
  socklen_t size = sizeof info;
  ::getsockopt(socket.get(), SOL_SOCKET, SO_MEMINFO, info.data(), &size);
  return info[SK_MEMINFO_DROPS];
}

}  // namespace

class Collector::Thread {
 public:
  Thread(const CollectSettings& settings, CounterRegistry& counters, Deliver deliver, Report report)
      : deliver_(std::move(deliver)),
        decoder_(settings, counters),
        state_file_(settings.state_file, decoder_, std::move(report)),
        kernel_drops_(
            counters.counter("netflow.collect.kernel_drops", "Datagrams lost to a full socket buffer")),
        stop_(::eventfd(0, EFD_CLOEXEC)),
        // Left uninitialised, so that only the pages that datagrams reach become resident.
        buffers_(new uint8_t[kDatagramsAtOnce * kLargestDatagram]) {
    if (!stop_) throw_errno("cannot start the NetFlow collector");
    for (const Endpoint& local : settings.listen) {
      if (!sockets_.emplace_back(bind_udp(local))) throw_errno("cannot listen on " + local.to_string());
      enlarge_receive_buffer(sockets_.back(), settings.receive_buffer);
      endpoints.push_back(local_endpoint(sockets_.back()));
    }
    thread_ = std::thread([this] { run(); });
    ::pthread_setname_np(thread_.native_handle(), "weir-collect");
  }

  ~Thread() {
    ::eventfd_write(stop_.get(), 1);
    thread_.join();
  }

  std::vector<Endpoint> endpoints;

 private:
  using Clock = std::chrono::steady_clock;

  void run() {
    std::vector<pollfd> waits{{.fd = stop_.get(), .events = POLLIN}};
    for (const FileDescriptor& socket : sockets_) waits.push_back({.fd = socket.get(), .events = POLLIN});
    Clock::time_point next_upkeep = Clock::now();
    while (waits[0].revents == 0) {
      ::poll(waits.data(), waits.size(), 250);
      for (size_t i = 0; i < sockets_.size(); ++i) {
        if (waits[i + 1].revents != 0) receive(sockets_[i]);
      }
      if (Clock::now() < next_upkeep) continue;
      upkeep(false);
      next_upkeep = Clock::now() + std::chrono::seconds(1);
    }
    // Bounded, since exporters do not stop when we do.
    const Clock::time_point deadline = Clock::now() + std::chrono::seconds(2);
    for (const FileDescriptor& socket : sockets_) {
      while (receive(socket) && Clock::now() < deadline) {
      }
    }
    upkeep(true);
  }

  void upkeep(bool stopping) {
    decoder_.expire(wall_clock_now());
    state_file_.save(stopping);
    uint64_t drops = 0;
    for (const FileDescriptor& socket : sockets_) drops += kernel_drops_of(socket);
    kernel_drops_.set(drops);
  }

  /// Whether more may be waiting.
  bool receive(const FileDescriptor& socket) {
    std::array<mmsghdr, kDatagramsAtOnce> messages{};
    std::array<iovec, kDatagramsAtOnce> spaces;
    std::array<sockaddr_storage, kDatagramsAtOnce> senders;
    for (size_t i = 0; i < kDatagramsAtOnce; ++i) {
      spaces[i] = {&buffers_[i * kLargestDatagram], kLargestDatagram};
      messages[i].msg_hdr = {
          .msg_name = &senders[i], .msg_namelen = sizeof senders[i], .msg_iov = &spaces[i], .msg_iovlen = 1};
    }
    const int count = ::recvmmsg(socket.get(), messages.data(), kDatagramsAtOnce, 0, nullptr);
    const Timestamp now = wall_clock_now();
    for (int i = 0; i < count; ++i) {
      decoder_.decode(endpoint_of(senders[i]), {&buffers_[i * kLargestDatagram], messages[i].msg_len}, now,
                      flows_);
      if (flows_.size() < kFlowsAtOnce && i + 1 < count) continue;
      if (!flows_.empty()) deliver_(flows_);
      flows_.clear();
    }
    return count == kDatagramsAtOnce;
  }

  Deliver deliver_;
  Decoder decoder_;
  StateFile state_file_;
  Counter& kernel_drops_;
  FileDescriptor stop_;
  std::vector<FileDescriptor> sockets_;
  std::unique_ptr<uint8_t[]> buffers_;
  std::vector<event::FlowRecord> flows_;
  std::thread thread_;
};

Collector::Collector(const CollectSettings& settings, CounterRegistry& counters, Deliver deliver,
                     Report report)
    : thread_(std::make_unique<Thread>(settings, counters, std::move(deliver), std::move(report))) {}

Collector::~Collector() = default;

const std::vector<Endpoint>& Collector::endpoints() const { return thread_->endpoints; }

}  // namespace weir::netflow
