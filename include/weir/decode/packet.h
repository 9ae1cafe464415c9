#pragma once

#include <array>
#include <optional>

#include "weir/base/address.h"
#include "weir/base/anomalies.h"
#include "weir/base/frame.h"

namespace weir::decode {

namespace tcp {
inline constexpr uint8_t kFin = 1, kSyn = 2, kRst = 4, kPsh = 8, kAck = 16, kUrg = 32, kEce = 64, kCwr = 128;
}

struct IpFields {
  uint32_t id = 0;
  uint16_t fragment_offset = 0;  ///< in bytes
  uint8_t ttl = 0;
  uint8_t tos = 0;
  bool more_fragments = false;
  bool dont_fragment = false;
  bool reserved_bit = false;
};

struct TcpFields {
  uint32_t sequence = 0;
  uint32_t acknowledgment = 0;
  uint16_t window = 0;
  uint8_t flags = 0;
  std::optional<uint16_t> mss;
  std::optional<uint8_t> window_scale;
};

struct IcmpFields {
  uint8_t type = 0;
  uint8_t code = 0;
  std::optional<uint16_t> id;
  std::optional<uint16_t> sequence;
  std::optional<uint32_t> mtu;
};

/// One IP layer of a frame: the outermost, one inside a tunnel, or a reassembled datagram. It owns no bytes.
struct Packet {
  const Frame* frame = nullptr;
  Bytes ethernet;          ///< from the destination address to the frame's end; empty on other links
  Bytes network;           ///< from the IP header to the end of its payload
  Bytes network_header;    ///< with IPv4 options or IPv6 extension headers
  Bytes transport_header;  ///< empty if there is none, as in a fragment
  Bytes payload;           ///< what a rule's `content` sees
  Endpoint source;         ///< the ports are zero unless the protocol has them
  Endpoint destination;
  uint32_t length = 0;     ///< what a flow's byte count grows by
  uint8_t ip_version = 0;  ///< 4, 6, or 0 for a frame that is not IP or is too broken to say
  uint8_t protocol = 0;
  uint8_t depth = 0;  ///< the number of tunnels around it
  bool is_fragment = false;
  bool has_inner = false;  ///< a tunnel: Decoder::decode_inner() gives what it carries
  std::array<uint16_t, 3> vlan{};
  IpFields ip;
  TcpFields tcp;    ///< valid if is_tcp()
  IcmpFields icmp;  ///< valid if is_icmp()
  Anomalies anomalies;

  bool is_tcp() const { return protocol == ip::kTcp && !transport_header.empty(); }
  bool is_udp() const { return protocol == ip::kUdp && !transport_header.empty(); }
  bool is_icmp() const {
    return (protocol == ip::kIcmp || protocol == ip::kIcmpV6) && !transport_header.empty();
  }
};

/// True also where there is no checksum to check.
bool network_checksum_is_valid(const Packet& packet);
bool transport_checksum_is_valid(const Packet& packet);

}  // namespace weir::decode
