#pragma once

#include "weir/decode/packet.h"

namespace weir::decode {

/// A guess at a frame's ends and protocol, good enough to prefetch by: it checks only its own bounds. False
/// unless the frame is plain Ethernet and IP.
inline bool peek_ends(const Frame& frame, Endpoint& source, Endpoint& destination, uint8_t& protocol) {
  if (frame.link != LinkType::ethernet || frame.bytes.size() < 38) return false;
  const Bytes ip = frame.bytes.subspan(14);
  const bool v4 = ip[0] == 0x45;
  if (!v4 && (ip[0] >> 4 != 6 || ip.size() < 44)) return false;
  protocol = ip[v4 ? 9 : 6];
  source.address = Address::from_bytes(v4 ? ip.subspan(12, 4) : ip.subspan(8, 16));
  destination.address = Address::from_bytes(v4 ? ip.subspan(16, 4) : ip.subspan(24, 16));
  source.port = load_be<uint16_t>(&ip[v4 ? 20 : 40]);
  destination.port = load_be<uint16_t>(&ip[v4 ? 22 : 42]);
  return true;
}

}  // namespace weir::decode
