#include "layers.h"

namespace weir::decode {
namespace {

constexpr uint8_t kHopByHop = 0, kRouting = 43, kFragment = 44, kNoNextHeader = 59, kDestination = 60,
                  kMobility = 135, kHip = 139, kShim6 = 140;

bool is_extension(uint8_t type) {
  return type == kHopByHop || type == kRouting || type == kFragment || type == kAh || type == kDestination ||
         type == kMobility || type == kHip || type == kShim6;
}

void check_ipv6_options(Cursor in, bool hop_by_hop, Packet& packet) {
  constexpr uint8_t kPad1 = 0, kPadN = 1, kRouterAlert = 5, kJumbo = 0xc2, kHomeAddress = 0xc9;
  bool only_padding = true;
  while (!in.empty()) {
    const uint8_t type = in.u8();
    if (type == kPad1) continue;
    const size_t length = in.take(in.u8()).size();
    const size_t least = type == kRouterAlert ? 2 : type == kJumbo ? 4 : type == kHomeAddress ? 16 : 0;
    if (!in.ok() || length < least) return note_invalid(packet, "decoder.ipv6.exthdr_invalid_optlen");
    if (type == kPadN) {
      if (length == 0) note(packet, "decoder.ipv6.zero_len_padn");
      continue;
    }
    only_padding = false;
    if (least != 0) continue;
    if (hop_by_hop) note(packet, "decoder.ipv6.hopopts_unknown_opt");
    if (!hop_by_hop) note(packet, "decoder.ipv6.dstopts_unknown_opt");
  }
  if (only_padding && hop_by_hop) note(packet, "decoder.ipv6.hopopts_only_padding");
  if (only_padding && !hop_by_hop) note(packet, "decoder.ipv6.dstopts_only_padding");
}

void read_fragment_header(Cursor header, size_t data_size, Packet& packet) {
  header.skip(1);
  if (header.u8() != 0) note(packet, "decoder.ipv6.fh_non_zero_reserved_field");
  const uint16_t field = header.be16();
  packet.ip.id = header.be32();
  packet.ip.fragment_offset = field & 0xfff8;
  packet.ip.more_fragments = (field & 1) != 0;
  packet.is_fragment = packet.ip.more_fragments || packet.ip.fragment_offset != 0;
  if (!packet.is_fragment) note(packet, "decoder.ipv6.exthdr_useless_fh");
  if (packet.ip.more_fragments && data_size % 8 != 0) note(packet, "decoder.ipv6.frag_invalid_length");
}

/// Moves `in` past the extension headers, or past the first that makes this a fragment. False if one is cut.
bool read_extensions(Cursor& in, Packet& packet) {
  int hop_by_hops = 0, routings = 0, fragments = 0, authentications = 0, destinations = 0;
  size_t link = 6;
  while (is_extension(packet.protocol) && !packet.is_fragment) {
    const uint8_t type = packet.protocol;
    const size_t start = packet.network.size() - in.remaining();
    const size_t units = in.remaining() < 2 ? 0 : in.rest()[1];
    const Bytes header = in.take(type == kFragment ? 8 : 8 + units * (type == kAh ? 4 : 8));
    if (header.empty()) {
      note_invalid(packet, "decoder.ipv6.trunc_exthdr");
      return false;
    }
    switch (type) {
      case kHopByHop:
        if (++hop_by_hops == 2) note(packet, "decoder.ipv6.exthdr_dupl_hh");
        if (hop_by_hops == 1) check_ipv6_options(Cursor(header.subspan(2)), true, packet);
        break;
      case kDestination:  // one may stand on each side of a routing header
        if (++destinations == 3) note(packet, "decoder.ipv6.exthdr_dupl_dh");
        if (destinations < 3) check_ipv6_options(Cursor(header.subspan(2)), false, packet);
        break;
      case kRouting:
        if (++routings == 2) note(packet, "decoder.ipv6.exthdr_dupl_rh");
        if (routings == 1 && header[2] == 0) note(packet, "decoder.ipv6.rh_type_0");
        break;
      case kAh:
        if (++authentications == 2) note(packet, "decoder.ipv6.exthdr_dupl_ah");
        if (header[2] != 0 || header[3] != 0) note(packet, "decoder.ipv6.exthdr_ah_res_not_null");
        break;
      case kFragment:
        if (++fragments == 2) note(packet, "decoder.ipv6.exthdr_dupl_fh");
        packet.ip.fragment_link = link;
        read_fragment_header(Cursor(header), in.remaining() + packet.missing, packet);
        break;
      default: break;
    }
    // As in Suricata, a packet that goes no further has the protocol of its last header.
    if (packet.is_fragment) break;
    if (header[0] == kNoNextHeader) {
      if (!in.empty()) note(packet, "decoder.ipv6.data_after_none_header");
      return false;
    }
    packet.protocol = header[0];
    link = start;
  }
  return true;
}

}  // namespace

bool decode_ipv6(Bytes bytes, Packet& packet) {
  if (bytes.size() < kIpv6Header) {
    note_invalid(packet, "decoder.ipv6.pkt_too_small");
    return false;
  }
  Cursor fixed(bytes.first(kIpv6Header));
  const uint32_t first = fixed.be32();
  size_t total = kIpv6Header + fixed.be16();
  const uint8_t protocol = fixed.u8();
  if (first >> 28 != 6) {
    note_invalid(packet, "decoder.ipv6.wrong_ip_version");
    return false;
  }
  // A jumbogram (RFC 2675) or a segment merged by offload is too long for the field.
  if (total == kIpv6Header && bytes.size() > 0xffff) total = bytes.size();
  if (total > bytes.size()) [[unlikely]] {
    note_invalid(packet, "decoder.ipv6.trunc_pkt");
    if (!was_snapped(packet, total - bytes.size())) return false;
    packet.missing = total - bytes.size();
    total = bytes.size();
  }
  packet.ip_version = 6;
  packet.protocol = protocol;
  packet.ip.tos = first >> 20;
  packet.ip.ttl = fixed.u8();
  packet.source.address = {fixed.be64(), fixed.be64()};
  packet.destination.address = {fixed.be64(), fixed.be64()};
  packet.network = bytes.first(total);

  Cursor in(packet.network.subspan(kIpv6Header));
  const bool goes_on = !is_extension(protocol) || read_extensions(in, packet);
  packet.network_header = packet.network.first(total - in.remaining());
  if (!goes_on || packet.is_fragment) return false;
  if (protocol == kNoNextHeader) {
    if (!in.empty()) note(packet, "decoder.ipv6.data_after_none_header");
    return false;
  }
  return true;
}

}  // namespace weir::decode
