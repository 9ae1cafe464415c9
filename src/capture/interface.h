#pragma once

#include <optional>
#include <string>

#include "weir/base/counters.h"

namespace weir::capture {

struct Interface {
  std::string name;
  int index = 0;
  uint32_t mtu = 0;
  bool is_ethernet = false;
  bool is_loopback = false;

  /// Throws Error if there is none of that name, or it is down.
  static Interface find(const std::string& name);
  /// Reads the MTU again, through any socket. Throws Error if the interface is gone.
  void refresh(int socket);
};

/// Throws Error with errno's text and, if that is a lack of privilege, how to get it.
[[noreturn]] void throw_socket_error(const std::string& what);
/// Asks for a buffer beyond the system's limit, and takes what it gets.
void enlarge_receive_buffer(int socket, uint64_t bytes);

struct SocketMemory {
  uint32_t used = 0;
  uint32_t limit = 0;
  uint32_t overruns = 0;
};
SocketMemory socket_memory(int socket);

/// What every kind of port counts.
struct PortCounters {
  explicit PortCounters(CounterRegistry& registry);

  Counter& packets;
  Counter& drops;
  Counter& bypassed;
  Counter& truncated;
  Counter& send_errors;
};

}  // namespace weir::capture
