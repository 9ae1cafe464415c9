#pragma once

#include <optional>

#include "weir/base/frame.h"

namespace weir::capture {

inline constexpr size_t kEthernetHeader = 14;
inline constexpr size_t kVlanTag = 4;
inline constexpr uint16_t kVlanType = 0x8100;
inline constexpr uint16_t kOuterVlanType = 0x88a8;

/// Where the outermost IP packet of a frame lies. All offsets are inside the frame.
struct Layout {
  size_t network = 0;
  size_t transport = 0;
  size_t end = 0;
  uint8_t protocol = 0;
  bool is_v6 = false;
  bool is_fragment = false;

  /// The source address, then the destination.
  size_t addresses() const { return network + (is_v6 ? 8 : 12); }
  size_t address_size() const { return is_v6 ? 16 : 4; }
};

/// For Ethernet, with any VLAN tags, and raw IP.
std::optional<Layout> layout_of(Bytes frame, LinkType link);
/// For an IP header at `network`.
std::optional<Layout> layout_at(Bytes frame, size_t network);
/// Zero unless a whole TCP header is there.
size_t tcp_header_size(Bytes frame, const Layout& layout);

/// RFC 1071's sum, complemented.
uint16_t internet_checksum(Bytes bytes, uint64_t sum = 0);
/// Of the transport header and payload as they stand, so zero if their checksum is right.
uint16_t transport_checksum(Bytes frame, const Layout& layout);
/// Sets the IP header's length to reach the end of `frame`, and its checksum.
void seal_ip_header(MutableBytes frame, const Layout& layout);
/// Sets the checksum that lies `offset` into the transport header, for a packet that ends with `frame`.
void seal_transport(MutableBytes frame, Layout layout, size_t offset);

}  // namespace weir::capture
