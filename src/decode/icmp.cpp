#include "layers.h"

namespace weir::decode {
namespace {

constexpr size_t kIcmpHeader = 8;
constexpr uint8_t kUnreachable = 3;

void read_id_and_sequence(Bytes message, Packet& packet) {
  packet.icmp.id = load_be<uint16_t>(&message[4]);
  packet.icmp.sequence = load_be<uint16_t>(&message[6]);
}

void check_quoted_ipv4(Bytes quoted, Packet& packet) {
  if (quoted.empty()) return;
  if (quoted.size() < kIpv4Header) return note_invalid(packet, "decoder.icmpv4.ipv4_trunc_pkt");
  if (quoted[0] >> 4 != 4) note_invalid(packet, "decoder.icmpv4.ipv4_unknown_ver");
}

void check_quoted_ipv6(Bytes quoted, Packet& packet) {
  if (quoted.size() < kIpv6Header) return note_invalid(packet, "decoder.icmpv6.ipv6_trunc_pkt");
  if (quoted[0] >> 4 != 6) note_invalid(packet, "decoder.icmpv6.ipv6_unknown_version");
}

bool is_known_icmpv6_code(uint8_t type, uint8_t code) {
  switch (type) {
    case 1: return code <= 6;
    case 3: return code <= 1;
    case 4:
    case 139:
    case 140: return code <= 2;
    case 138: return code <= 2 || code == 255;
    case 150:
    case 151:
    case 152:
    case 153: return true;
    case 155: return code <= 3 || (code >= 128 && code <= 132);
    default: return code == 0;
  }
}

}  // namespace

void decode_icmpv4(Bytes bytes, Packet& packet) {
  if (bytes.size() < kIcmpHeader) return note_invalid(packet, "decoder.icmpv4.pkt_too_small");
  const uint8_t type = packet.icmp.type = bytes[0];
  const uint8_t code = packet.icmp.code = bytes[1];
  size_t header = kIcmpHeader;
  uint8_t highest_code = 0;
  switch (type) {
    case 13:
    case 14: header += 12; [[fallthrough]];  // three timestamps
    case 0:
    case 8:
    case 15:
    case 16:
    case 17:
    case 18: read_id_and_sequence(bytes, packet); break;
    case kUnreachable:
      if (code == 4) packet.icmp.mtu = load_be<uint16_t>(&bytes[6]);
      [[fallthrough]];
    case 4:
    case 5:
    case 11:
    case 12:
      highest_code = type == kUnreachable ? 15 : type == 5 ? 3 : type == 11 ? 1 : 0;
      if (code <= highest_code) check_quoted_ipv4(bytes.subspan(kIcmpHeader), packet);
      break;
    case 9:
      header += bytes[4] * bytes[5] * 4;  // the routers' addresses
      highest_code = 255;
      break;
    default: note(packet, "decoder.icmpv4.unknown_type"); highest_code = 255;
  }
  if (code > highest_code) note(packet, "decoder.icmpv4.unknown_code");
  if (header > bytes.size()) {
    note(packet, "decoder.icmpv4.ipv4_trunc_pkt");
    header = kIcmpHeader;
  }
  packet.transport_header = bytes.first(header);
  packet.payload = bytes.subspan(header);
}

void decode_icmpv6(Bytes bytes, Packet& packet) {
  if (bytes.size() < kIcmpHeader) return note_invalid(packet, "decoder.icmpv6.pkt_too_small");
  const uint8_t type = packet.icmp.type = bytes[0];
  packet.icmp.code = bytes[1];
  size_t header = 4;
  if (type == 100 || type == 101 || type == 200 || type == 201) {
    note(packet, "decoder.icmpv6.experimentation_type");
  } else if (type == 0 || type == 127) {
    note(packet, "decoder.icmpv6.unknown_type");
  } else if ((type > 4 && type < 127) || type >= 160) {
    note(packet, "decoder.icmpv6.unassigned_type");
  } else if (!is_known_icmpv6_code(type, packet.icmp.code)) {
    note(packet, "decoder.icmpv6.unknown_code");
  } else if (type <= 4) {
    header = kIcmpHeader;
    if (type == 2) packet.icmp.mtu = load_be<uint32_t>(&bytes[4]);
    check_quoted_ipv6(bytes.subspan(kIcmpHeader), packet);
  } else if (type <= 129) {
    header = kIcmpHeader;
    read_id_and_sequence(bytes, packet);
  }
  if (type >= 130 && type <= 132 && packet.ip.ttl != 1)
    note(packet, "decoder.icmpv6.mld_message_with_invalid_hl");
  packet.transport_header = bytes.first(header);
  packet.payload = bytes.subspan(header);
}

std::optional<Quoted> quoted_by(const Packet& packet) {
  if (packet.protocol != ip::kIcmp || !packet.is_icmp() || packet.icmp.type != kUnreachable ||
      packet.is_invalid) {
    return std::nullopt;
  }
  Cursor in(packet.payload);
  Cursor header = in.sub((in.peek() & 0xf) * 4);
  Quoted quoted;
  header.skip(9);
  quoted.protocol = header.u8();
  header.skip(2);
  quoted.source = {Address::v4(header.be32()), in.be16()};
  quoted.destination = {Address::v4(header.be32()), in.be16()};
  if (!header.ok() || !in.ok() || (quoted.protocol != ip::kTcp && quoted.protocol != ip::kUdp))
    return std::nullopt;
  return quoted;
}

}  // namespace weir::decode
