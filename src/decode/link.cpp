// Everything below IP.
#include <algorithm>

#include "layers.h"

namespace weir::decode {
namespace {

constexpr int kMaxLinkHeaders = 16;

Next broken(Packet& packet, Anomaly anomaly) {
  note_invalid(packet, anomaly);
  return {};
}

Next odd(Packet& packet, Anomaly anomaly) {
  note(packet, anomaly);
  return {};
}

bool push_vlan(Packet& packet, uint16_t id) {
  // Id 0 is a priority tag, which names no VLAN.
  if (id == 0) return true;
  const auto free = std::find(packet.vlan.begin(), packet.vlan.end(), 0);
  if (free == packet.vlan.end()) return false;
  *free = id;
  return true;
}

Next pppoe_discovery(Cursor in, Packet& packet) {
  in.skip(1);
  const uint8_t code = in.u8();
  in.skip(2);
  const uint16_t length = in.be16();
  if (!in.ok()) return broken(packet, "decoder.pppoe.pkt_too_small");
  if (code != 0x09 && code != 0x07 && code != 0x19 && code != 0x65 && code != 0xa7) {
    return broken(packet, "decoder.pppoe.wrong_code");
  }
  return length > in.remaining() ? broken(packet, "decoder.pppoe.malformed_tags") : Next{};
}

Next pppoe_session(Cursor in, Packet& packet) {
  in.skip(4);
  const uint16_t length = in.be16();
  if (in.empty()) return broken(packet, "decoder.pppoe.pkt_too_small");
  return length == 0 ? Next{} : Next{Layer::ppp, in.rest()};
}

/// Follows `type` through the tags that hold nothing weir keeps.
Next after_ether_type(uint16_t type, Cursor in, Packet& packet) {
  for (int tags = 0; tags < kMaxLinkHeaders; ++tags) {
    if (const Layer layer = layer_of(type); layer != Layer::none) return {layer, in.rest()};
    switch (type) {
      case 0x8863: return pppoe_discovery(in, packet);
      case 0x8864: return pppoe_session(in, packet);
      case 0x8903:  // Cisco FabricPath
        in.skip(2);
        if (in.remaining() < kEthernetHeader) return broken(packet, "decoder.dce.pkt_too_small");
        return {Layer::ethernet, in.rest()};
      case 0x88e7:
        in.skip(16);
        if (in.remaining() < 2) return broken(packet, "decoder.ieee8021ah.header_too_small");
        break;
      case 0x8926:
        in.skip(4);
        if (in.remaining() < 2) return broken(packet, "decoder.vntag.header_too_small");
        break;
      case 0x893f:
        in.skip(6);
        if (in.remaining() < 2) return broken(packet, "decoder.etag.header_too_small");
        break;
      default:
        // An 802.3 length, then LLC and SNAP, is another way to carry an EtherType (RFC 1042).
        if (type > 1500 || in.be(6) != 0xaaaa03000000 || in.remaining() < 2) {
          return odd(packet, "decoder.ethernet.unknown_ethertype");
        }
    }
    type = in.be16();
  }
  return broken(packet, "decoder.too_many_layers");
}

Next ethernet(Cursor in, Packet& packet) {
  if (in.remaining() < kEthernetHeader) return broken(packet, "decoder.ethernet.pkt_too_small");
  packet.ethernet = in.rest();
  in.skip(12);
  const uint16_t type = in.be16();
  return after_ether_type(type, in, packet);
}

Next vlan(Cursor in, Packet& packet) {
  const uint16_t id = in.be16() & 0xfff;
  const uint16_t type = in.be16();
  if (!in.ok()) return broken(packet, "decoder.vlan.header_too_small");
  if (!push_vlan(packet, id)) note(packet, "decoder.vlan.too_many_layers");
  const Next next = after_ether_type(type, in, packet);
  const auto names = packet.anomalies.names();
  if (!names.empty() && std::string_view(names.back()) == "decoder.ethernet.unknown_ethertype") {
    note_invalid(packet, "decoder.vlan.unknown_type");
  }
  return next;
}

Next mpls(Cursor in, Packet& packet) {
  uint32_t entry = 0;
  while ((entry & 0x100) == 0) {
    entry = in.be32();
    if (!in.ok()) return broken(packet, "decoder.mpls.header_too_small");
  }
  const uint32_t label = entry >> 12;
  if (label == 0) return {Layer::ipv4, in.rest()};
  if (label == 1) return odd(packet, "decoder.mpls.bad_label_router_alert");
  if (label == 2) return {Layer::ipv6, in.rest()};
  if (label == 3) return odd(packet, "decoder.mpls.bad_label_implicit_null");
  if (label < 15) return odd(packet, "decoder.mpls.bad_label_reserved");
  if (in.remaining() < 4) return broken(packet, "decoder.mpls.pkt_too_small");
  switch (in.peek() >> 4) {
    case 0: return {Layer::ethernet, in.rest().subspan(4)};  // after a pseudowire's control word
    case 4: return {Layer::ipv4, in.rest()};
    case 6: return {Layer::ipv6, in.rest()};
    default: return broken(packet, "decoder.mpls.unknown_payload_type");
  }
}

Next nsh(Bytes bytes, Packet& packet) {
  if (bytes.size() < 8) return broken(packet, "decoder.nsh.header_too_small");
  if (bytes[0] >> 6 != 0) return odd(packet, "decoder.nsh.unsupported_version");
  const size_t length = (bytes[1] & 0x3f) * 4;
  const uint8_t metadata = bytes[2] & 0xf;
  if (length < 8 || length >= bytes.size() || (metadata == 1 && length != 24)) {
    return broken(packet, "decoder.nsh.bad_header_length");
  }
  if (metadata == 0 || metadata == 15) return odd(packet, "decoder.nsh.reserved_type");
  if (metadata > 2) return odd(packet, "decoder.nsh.unsupported_type");
  constexpr std::array kCarried{Layer::none,     Layer::ipv4, Layer::ipv6,
                                Layer::ethernet, Layer::nsh,  Layer::mpls};
  if (bytes[3] == 0 || bytes[3] >= kCarried.size()) return odd(packet, "decoder.nsh.unknown_payload");
  return {kCarried[bytes[3]], bytes.subspan(length)};
}

Next ppp(Cursor in, Packet& packet) {
  // The address and control bytes, and the protocol's high byte, may each be left out (RFC 1661, 6.5
  // and 6.6).
  if (in.peek() == 0xff) in.skip(2);
  const uint16_t protocol = (in.peek() & 1) != 0 ? in.u8() : in.be16();
  if (!in.ok()) return broken(packet, "decoder.ppp.pkt_too_small");
  switch (protocol) {
    case 0x21:
      if (in.remaining() < kIpv4Header) return broken(packet, "decoder.ppp.ip4_pkt_too_small");
      return {Layer::ipv4, in.rest()};
    case 0x2f:
      if (in.remaining() < kIpv4Header) return broken(packet, "decoder.ppp.vju_pkt_too_small");
      return {Layer::ipv4, in.rest()};
    case 0x57:
      if (in.remaining() < kIpv6Header) return broken(packet, "decoder.ppp.ip6_pkt_too_small");
      return {Layer::ipv6, in.rest()};
    case 0x281:
    case 0x283: return {Layer::mpls, in.rest()};
    default: break;
  }
  constexpr std::array<uint16_t, 10> kOrdinary{0x00fd, 0x8021, 0x8057, 0x80fd, 0x8207,
                                               0xc021, 0xc023, 0xc025, 0xc029, 0xc223};
  if (std::binary_search(kOrdinary.begin(), kOrdinary.end(), protocol)) return {};
  // RFC 1661, 2: the low byte is odd and the high byte even.
  if ((protocol & 0x101) != 1) return broken(packet, "decoder.ppp.wrong_type");
  return odd(packet, "decoder.ppp.unsup_proto");
}

Next erspan(Layer layer, Cursor in, Packet& packet) {
  const uint16_t first = in.be16();
  in.skip(6);
  if (layer == Layer::erspan3 && (in.be32() & 1) != 0) in.skip(8);  // the platform's own subheader
  if (!in.ok()) return odd(packet, "decoder.erspan.header_too_small");
  if (first >> 12 != (layer == Layer::erspan2 ? 1 : 2))
    return odd(packet, "decoder.erspan.unsupported_version");
  push_vlan(packet, first & 0xfff);
  return {Layer::ethernet, in.rest()};
}

Next arp(Cursor in, Packet& packet) {
  const uint16_t hardware = in.be16();
  const uint16_t protocol = in.be16();
  const uint8_t hardware_size = in.u8();
  const uint8_t protocol_size = in.u8();
  const uint16_t operation = in.be16();
  if (!in.ok()) return broken(packet, "decoder.arp.pkt_too_small");
  if (hardware != 1) return broken(packet, "decoder.arp.unsupported_hardware");
  if (protocol != kEtherIpv4) return broken(packet, "decoder.arp.unsupported_protocol");
  if (in.remaining() < 20) return broken(packet, "decoder.arp.invalid_pkt");
  if (hardware_size != 6) return broken(packet, "decoder.arp.invalid_hardware_size");
  if (protocol_size != 4) return broken(packet, "decoder.arp.invalid_protocol_size");
  if (operation < 1 || operation > 4) return broken(packet, "decoder.arp.unsupported_opcode");
  packet.is_arp = true;
  return {};
}

Next raw_ip(Bytes bytes, Packet& packet) {
  if (bytes.size() < kIpv4Header) return broken(packet, "decoder.ipv4.pkt_too_small");
  if (bytes[0] >> 4 == 4) return {Layer::ipv4, bytes};
  if (bytes[0] >> 4 == 6) return {Layer::ipv6, bytes};
  return odd(packet, "decoder.ipraw.invalid_ip_version");
}

Next loopback(Cursor in, Packet& packet) {
  uint32_t family = in.le32();
  if (!in.ok()) return broken(packet, "decoder.ltnull.pkt_too_small");
  if (family > 0xffff) family = byte_swap(family);  // it is in the order of the host that captured
  if (family == 2) return {Layer::ipv4, in.rest()};
  for (const uint32_t inet6 : {10, 23, 24, 26, 28, 30}) {  // each system has its own number
    if (family == inet6) return {Layer::ipv6, in.rest()};
  }
  return odd(packet, "decoder.ltnull.unsupported_type");
}

Next nflog(Cursor in, Packet& packet) {
  constexpr uint16_t kPayload = 9;
  in.skip(4);
  while (in.remaining() >= 4) {
    uint16_t length = in.le16();
    uint16_t type = in.le16();
    if ((type & 0x3f) == 0) {  // written by a big-endian host: types are small numbers
      length = byte_swap(length);
      type = byte_swap(type);
    }
    if (length < 4) break;
    if (type == kPayload) return raw_ip(in.take(std::min<size_t>(length - 4, in.remaining())), packet);
    in.skip((length - 1) & ~3);
  }
  return {};
}

/// A header of `size` bytes with an EtherType at `type_at`.
Next typed_header(Bytes bytes, size_t size, size_t type_at, Anomaly too_small, Packet& packet) {
  if (bytes.size() < size) return broken(packet, too_small);
  return after_ether_type(load_be<uint16_t>(&bytes[type_at]), Cursor(bytes.subspan(size)), packet);
}

/// Numbers that some systems write in place of the standard ones.
LinkType canonical(LinkType link) {
  switch (static_cast<uint16_t>(link)) {
    case 12:
    case 14: return LinkType::raw;
    case 50: return LinkType::ppp;
    default: return link;
  }
}

}  // namespace

Layer layer_of(uint16_t ether_type) {
  switch (ether_type) {
    case kEtherIpv4: return Layer::ipv4;
    case kEtherIpv6: return Layer::ipv6;
    case 0x0806: return Layer::arp;
    case 0x6558: return Layer::ethernet;
    case 0x8100:
    case 0x88a8:
    case 0x9100: return Layer::vlan;
    case 0x8847:
    case 0x8848: return Layer::mpls;
    case 0x880b: return Layer::ppp;
    case 0x894f: return Layer::nsh;
    default: return Layer::none;
  }
}

bool is_supported(LinkType link) {
  switch (canonical(link)) {
    case LinkType::null:
    case LinkType::ethernet:
    case LinkType::ppp:
    case LinkType::raw:
    case LinkType::cisco_hdlc:
    case LinkType::loop:
    case LinkType::linux_sll:
    case LinkType::ipv4:
    case LinkType::ipv6:
    case LinkType::nflog:
    case LinkType::linux_sll2: return true;
  }
  return false;
}

Next open_frame(const Frame& frame, Packet& packet) {
  const Bytes bytes = frame.bytes;
  switch (canonical(frame.link)) {
    case LinkType::ethernet: return {Layer::ethernet, bytes};
    case LinkType::ppp: return {Layer::ppp, bytes};
    case LinkType::null:
    case LinkType::loop: return loopback(Cursor(bytes), packet);
    case LinkType::raw:
    case LinkType::ipv4:
    case LinkType::ipv6: return raw_ip(bytes, packet);
    case LinkType::cisco_hdlc: return typed_header(bytes, 4, 2, "decoder.chdlc.pkt_too_small", packet);
    case LinkType::linux_sll: return typed_header(bytes, 16, 14, "decoder.sll.pkt_too_small", packet);
    case LinkType::linux_sll2: return typed_header(bytes, 20, 0, "decoder.sll2.pkt_too_small", packet);
    case LinkType::nflog: return nflog(Cursor(bytes), packet);
  }
  return {};
}

Next find_ip(Next next, Packet& packet) {
  for (int headers = 0; headers <= kMaxLinkHeaders; ++headers) {
    const Cursor in(next.bytes);
    switch (next.layer) {
      case Layer::none:
      case Layer::ipv4:
      case Layer::ipv6: return next;
      case Layer::ethernet: next = ethernet(in, packet); break;
      case Layer::vlan: next = vlan(in, packet); break;
      case Layer::mpls: next = mpls(in, packet); break;
      case Layer::nsh: next = nsh(next.bytes, packet); break;
      case Layer::ppp: next = ppp(in, packet); break;
      case Layer::erspan2:
      case Layer::erspan3: next = erspan(next.layer, in, packet); break;
      case Layer::arp: next = arp(in, packet); break;
    }
  }
  return broken(packet, "decoder.too_many_layers");
}

}  // namespace weir::decode
