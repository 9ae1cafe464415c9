#pragma once

#include <memory>

#include "weir/base/attachment.h"
#include "weir/event/event.h"

namespace weir::flow {

/// One conversation. Its Tracker owns it; the address is stable until Listener::on_end returns.
struct Flow {
  uint64_t id = 0;  ///< under 2^53, not zero, and the same for any number of workers
  Endpoint client;
  Endpoint server;
  uint8_t protocol = 0;
  uint8_t icmp_type = 0;  ///< of the first packet
  uint8_t icmp_code = 0;
  uint16_t interface = 0;
  std::array<uint16_t, 3> vlan{};
  bool midstream = false;  ///< TCP whose handshake was missed, so client and server are a guess
  Timestamp start;
  Timestamp last;
  PerDirection<event::Traffic> traffic;
  std::unique_ptr<Attachment> attachment;  ///< the engine's
};

/// The next bytes of one direction of a TCP stream. Each byte comes once, in order.
struct Chunk {
  Bytes data;        ///< may be empty
  uint64_t gap = 0;  ///< bytes before `data` that will never come
  Direction direction = Direction::to_server;
  bool last = false;  ///< the direction is closed after `data`
};

}  // namespace weir::flow
