#pragma once

#include <sys/socket.h>

#include "weir/base/address.h"
#include "weir/base/file.h"

namespace weir::netflow {

// Both give non-blocking sockets, or none with errno set. "[::]" takes IPv4 too.
FileDescriptor bind_udp(const Endpoint& local);
FileDescriptor connect_udp(const Endpoint& remote);

Endpoint endpoint_of(const sockaddr_storage& address);
Endpoint local_endpoint(const FileDescriptor& socket);

}  // namespace weir::netflow
