#include <algorithm>

#include "layers.h"

namespace weir::decode {
namespace {

void carry(Layer layer, Bytes bytes, Packet& packet) {
  if (layer == Layer::none) return;
  packet.has_inner = true;
  packet.inner_layer = layer;
  packet.inner = bytes;
}

namespace gre {
constexpr uint16_t kChecksum = 0x8000, kRouting = 0x4000, kKey = 0x2000, kSequence = 0x1000,
                   kStrictRoute = 0x0800, kRecursion = 0x0700, kAck = 0x0080, kReserved = 0x0078;
constexpr uint16_t kPpp = 0x880b, kErspan2 = 0x88be, kErspan3 = 0x22eb;
}  // namespace gre

bool broken_gre(Packet& packet, Anomaly anomaly) {
  note_invalid(packet, anomaly);
  return false;
}

/// RFC 1701.
bool skip_gre_fields(uint16_t flags, Cursor& in, Packet& packet) {
  if ((flags & gre::kRecursion) != 0) return broken_gre(packet, "decoder.gre.version0_recur");
  if ((flags & gre::kReserved) != 0) return broken_gre(packet, "decoder.gre.version0_flags");
  if ((flags & (gre::kChecksum | gre::kRouting)) != 0) in.skip(4);
  if ((flags & gre::kKey) != 0) in.skip(4);
  if ((flags & gre::kSequence) != 0) in.skip(4);
  if (!in.ok()) return broken_gre(packet, "decoder.gre.version0_hdr_too_big");
  for (bool more = (flags & gre::kRouting) != 0; more;) {
    const uint32_t entry = in.be32();
    in.skip(entry & 0xff);
    if (!in.ok()) return broken_gre(packet, "decoder.gre.version0_malformed_sre_hdr");
    more = (entry & 0xffff00ff) != 0;
  }
  return true;
}

/// RFC 2637, 4.1. False also for a bare acknowledgment.
bool skip_pptp_fields(uint16_t flags, uint16_t type, Cursor& in, Packet& packet) {
  if ((flags & gre::kChecksum) != 0) return broken_gre(packet, "decoder.gre.version1_chksum");
  if ((flags & gre::kRouting) != 0) return broken_gre(packet, "decoder.gre.version1_route");
  if ((flags & gre::kStrictRoute) != 0) return broken_gre(packet, "decoder.gre.version1_ssr");
  if ((flags & gre::kRecursion) != 0) return broken_gre(packet, "decoder.gre.version1_recur");
  if ((flags & gre::kReserved) != 0) return broken_gre(packet, "decoder.gre.version1_flags");
  if (type != gre::kPpp) return broken_gre(packet, "decoder.gre.version1_wrong_protocol");
  if ((flags & gre::kKey) == 0) return broken_gre(packet, "decoder.gre.version1_no_key");
  const uint32_t length = in.be32() >> 16;
  if ((flags & gre::kSequence) != 0) in.skip(4);
  if ((flags & gre::kAck) != 0) in.skip(4);
  if (!in.ok()) return broken_gre(packet, "decoder.gre.version1_hdr_too_big");
  return length != 0;
}

/// RFC 7348, 5.
void try_vxlan(Cursor in, Packet& packet) {
  constexpr uint8_t kHasNetworkId = 8;
  const bool valid = (in.peek() & kHasNetworkId) != 0;
  in.skip(8);
  if (!valid || in.remaining() < kEthernetHeader) return;
  if (layer_of(load_be<uint16_t>(&in.rest()[12])) == Layer::none) {
    return note_invalid(packet, "decoder.vxlan.unknown_payload_type");
  }
  carry(Layer::ethernet, in.rest(), packet);
}

/// RFC 8926, 3.
void try_geneve(Cursor in, Packet& packet) {
  const uint8_t first = in.u8();
  const uint8_t flags = in.u8();
  const Layer layer = layer_of(in.be16());
  const uint8_t reserved = in.be32() & 0xff;
  Cursor options = in.sub((first & 0x3f) * 4);
  while (!options.empty()) options.skip((options.be32() & 0x1f) * 4);
  if (!options.ok() || first >> 6 != 0 || (flags & 0x3f) != 0 || reserved != 0) return;
  if (layer == Layer::none) return note_invalid(packet, "decoder.geneve.unknown_payload_type");
  carry(layer, in.rest(), packet);
}

/// RFC 4380, 5.1.1. It has no header of its own, so the IPv6 packet must fit exactly.
void try_teredo(Cursor in, Packet& packet) {
  if (Cursor authentication = in; authentication.be16() == 1) {
    const size_t id = authentication.u8();
    authentication.skip(id + authentication.u8() + 9);
    in = authentication;
  }
  if (Cursor origin = in; origin.be16() == 0) in.skip(8);
  const Bytes bytes = in.rest();
  if (bytes.size() < kIpv6Header || bytes[0] >> 4 != 6 || bytes[7] == 0) return;
  if (kIpv6Header + load_be<uint16_t>(&bytes[4]) == bytes.size()) carry(Layer::ipv6, bytes, packet);
}

bool listens(const UdpTunnel& tunnel, uint16_t port) {
  return tunnel.enabled && std::find(tunnel.ports.begin(), tunnel.ports.end(), port) != tunnel.ports.end();
}

}  // namespace

void decode_gre(Bytes bytes, Packet& packet) {
  Cursor in(bytes);
  const uint16_t flags = in.be16();
  const uint16_t type = in.be16();
  if (!in.ok()) return note_invalid(packet, "decoder.gre.pkt_too_small");
  const int version = flags & 7;
  if (version > 1) return note_invalid(packet, "decoder.gre.wrong_version");
  if (!(version == 0 ? skip_gre_fields(flags, in, packet) : skip_pptp_fields(flags, type, in, packet)))
    return;
  packet.transport_header = bytes.first(bytes.size() - in.remaining());
  Layer layer = layer_of(type);
  // ERSPAN type I has neither a sequence number nor a header.
  if (type == gre::kErspan2) layer = (flags & gre::kSequence) != 0 ? Layer::erspan2 : Layer::ethernet;
  if (type == gre::kErspan3) layer = Layer::erspan3;
  carry(layer, in.rest(), packet);
}

void decode_ip_in_ip(Bytes bytes, Packet& packet) {
  const bool carries_v4 = packet.protocol == kIpInIp;
  if (packet.ip_version == 6 && carries_v4) {
    if (bytes.size() < kIpv4Header) return note_invalid(packet, "decoder.ipv6.ipv4_in_ipv6_too_small");
    if (bytes[0] >> 4 != 4) return note_invalid(packet, "decoder.ipv6.ipv4_in_ipv6_wrong_version");
  } else if (packet.ip_version == 6) {
    if (bytes.size() < kIpv6Header) return note_invalid(packet, "decoder.ipv6.ipv6_in_ipv6_too_small");
    if (bytes[0] >> 4 != 6) return note_invalid(packet, "decoder.ipv6.ipv6_in_ipv6_wrong_version");
  }
  carry(carries_v4 ? Layer::ipv4 : Layer::ipv6, bytes, packet);
}

void find_udp_tunnel(const Settings& settings, Packet& packet) {
  const Cursor in(packet.payload);
  const uint16_t port = packet.destination.port;
  if (listens(settings.vxlan, port)) return try_vxlan(in, packet);
  if (listens(settings.geneve, port)) return try_geneve(in, packet);
  if (listens(settings.teredo, port) || listens(settings.teredo, packet.source.port)) try_teredo(in, packet);
}

}  // namespace weir::decode
