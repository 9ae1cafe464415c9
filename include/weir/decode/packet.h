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

/// Bits of IpFields::options: the well-formed IPv4 options that a header has.
namespace ip_option {
inline constexpr uint16_t kEnd = 1, kNop = 2, kRecordRoute = 4, kTimestamp = 8, kQuickStart = 16,
                          kLooseRoute = 32, kStrictRoute = 64, kStreamId = 128, kSecurity = 256,
                          kExtendedSecurity = 512, kCipso = 1024, kRouterAlert = 2048;
}

/// A kind of header.
enum class Layer : uint8_t { none, ethernet, vlan, mpls, nsh, ppp, erspan2, erspan3, arp, ipv4, ipv6 };

struct IpFields {
  uint32_t id = 0;
  uint16_t options = 0;
  uint16_t fragment_link = 0;    ///< IPv6: the index in the header of the byte that names the fragment header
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
  uint16_t urgent_pointer = 0;
  uint8_t flags = 0;
  std::optional<uint16_t> mss;
  std::optional<uint8_t> window_scale;
  std::optional<uint32_t> timestamp;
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
  Bytes payload;           ///< what a rule's `content` sees; empty in a fragment or a tunnel
  Bytes inner;             ///< what a tunnel carries
  Endpoint source;         ///< the ports are zero unless the protocol has them
  Endpoint destination;
  uint32_t length = 0;       ///< what a flow's byte count grows by
  uint32_t link_length = 0;  ///< the part of `length` before the IP header
  uint32_t missing = 0;      ///< bytes after `network` that the snap length cut off
  uint8_t ip_version = 0;    ///< 4, 6, or 0 for a frame that is not IP or is too broken to say
  uint8_t protocol = 0;
  uint8_t depth = 0;  ///< the number of tunnels around it
  bool is_fragment = false;
  bool has_inner = false;   ///< a tunnel: Decoder::decode_inner() gives what it carries
  bool is_invalid = false;  ///< a header is broken, beyond being odd
  bool is_arp = false;
  Layer inner_layer = Layer::none;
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

/// The TCP or UDP packet that an ICMPv4 "destination unreachable" answers.
struct Quoted {
  Endpoint source;
  Endpoint destination;
  uint8_t protocol = 0;
};
std::optional<Quoted> quoted_by(const Packet& packet);

/// The Internet checksum (RFC 1071) of `bytes`, as a header's field holds it. Zero if they include a right
/// one.
uint16_t internet_checksum(Bytes bytes);

/// True also where there is no checksum to check.
bool network_checksum_is_valid(const Packet& packet);
bool transport_checksum_is_valid(const Packet& packet);
/// Whether its receiver will find no fault with the packet's checksums, once offload has filled them in.
bool is_intact(const Packet& packet);

}  // namespace weir::decode
