#include "udp.h"

#include <netinet/in.h>

namespace weir::netflow {
namespace {

/// `attach` is bind or connect.
FileDescriptor open_udp(const Endpoint& endpoint, int (*attach)(int, const sockaddr*, socklen_t)) {
  const bool v4 = endpoint.address.is_v4();
  FileDescriptor socket(::socket(v4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!socket) return socket;
  sockaddr_in four{.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
  four.sin_addr.s_addr = htonl(endpoint.address.v4_value());
  sockaddr_in6 six{.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
  endpoint.address.to_bytes(six.sin6_addr.s6_addr);
  const int off = 0;
  if (!v4) ::setsockopt(socket.get(), IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
  const auto* address = v4 ? reinterpret_cast<sockaddr*>(&four) : reinterpret_cast<sockaddr*>(&six);
  if (attach(socket.get(), address, v4 ? sizeof four : sizeof six) != 0) return {};
  return socket;
}

}  // namespace

FileDescriptor bind_udp(const Endpoint& local) { return open_udp(local, ::bind); }

FileDescriptor connect_udp(const Endpoint& remote) { return open_udp(remote, ::connect); }

Endpoint endpoint_of(const sockaddr_storage& address) {
  if (address.ss_family == AF_INET) {
    const auto& four = reinterpret_cast<const sockaddr_in&>(address);
    return {Address::v4(ntohl(four.sin_addr.s_addr)), ntohs(four.sin_port)};
  }
  const auto& six = reinterpret_cast<const sockaddr_in6&>(address);
  return {Address::from_bytes(six.sin6_addr.s6_addr), ntohs(six.sin6_port)};
}

Endpoint local_endpoint(const FileDescriptor& socket) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return endpoint_of(address);
}

}  // namespace weir::netflow
