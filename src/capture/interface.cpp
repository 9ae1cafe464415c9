#include "interface.h"

#include <fmt/format.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <vector>

#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/text.h"

namespace weir::capture {
namespace {

std::string interface_names() {
  std::vector<std::string> names;
  struct if_nameindex* list = ::if_nameindex();
  if (list == nullptr) return {};
  for (size_t i = 0; list[i].if_index != 0; ++i) names.push_back(printable(list[i].if_name));
  ::if_freenameindex(list);
  return fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace

Interface Interface::find(const std::string& name) {
  const FileDescriptor control(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  const auto ask = [&](unsigned long question) {
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    if (name.size() >= IFNAMSIZ || ::ioctl(control.get(), question, &request) != 0) {
      throw Error(
          fmt::format("no interface is named '{}'; there are: {}", printable(name), interface_names()));
    }
    return request;
  };
  if ((ask(SIOCGIFFLAGS).ifr_flags & IFF_UP) == 0) {
    throw Error(fmt::format("{0} is down; bring it up with: ip link set {0} up", printable(name)));
  }
  const int type = ask(SIOCGIFHWADDR).ifr_hwaddr.sa_family;
  return {.name = printable(name),
          .index = ask(SIOCGIFINDEX).ifr_ifindex,
          .mtu = static_cast<uint32_t>(ask(SIOCGIFMTU).ifr_mtu),
          .is_ethernet = type == ARPHRD_ETHER || type == ARPHRD_LOOPBACK,
          .is_loopback = type == ARPHRD_LOOPBACK};
}

void Interface::refresh(int socket) {
  ifreq request{};
  request.ifr_ifindex = index;
  if (::ioctl(socket, SIOCGIFNAME, &request) != 0) throw Error("interface " + name + " is gone");
  if (::ioctl(socket, SIOCGIFMTU, &request) == 0) mtu = request.ifr_mtu;
}

void throw_socket_error(const std::string& what) {
  if (errno != EPERM && errno != EACCES) throw_errno(what);
  throw Error(what + ": not permitted; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN");
}

void enlarge_receive_buffer(int socket, uint64_t bytes) {
  const int size = static_cast<int>(std::min<uint64_t>(bytes, INT_MAX / 2));
  if (::setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0) {
    ::setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
  }
}

SocketMemory socket_memory(int socket) {
  uint32_t memory[SK_MEMINFO_VARS] = {};
  socklen_t size = sizeof memory;
  ::getsockopt(socket, SOL_SOCKET, SO_MEMINFO, memory, &size);
  return {memory[SK_MEMINFO_RMEM_ALLOC], memory[SK_MEMINFO_RCVBUF], memory[SK_MEMINFO_DROPS]};
}

PortCounters::PortCounters(CounterRegistry& registry)
    : packets(registry.counter("capture.kernel_packets", "Packets that the kernel had for weir")),
      drops(registry.counter("capture.kernel_drops", "Packets lost because weir's buffer was full")),
      bypassed(registry.counter("capture.overload_bypassed", "Packets forwarded uninspected under overload")),
      truncated(registry.counter("capture.truncated", "Packets that the kernel handed over only in part")),
      send_errors(
          registry.counter("capture.send_errors", "Frames and verdicts that the kernel did not take")) {}

}  // namespace weir::capture
