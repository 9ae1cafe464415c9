#include <algorithm>

#include "layers.h"

namespace weir::decode {
namespace {

constexpr size_t kTcpHeader = 20, kUdpHeader = 8;

void read_tcp_options(Cursor in, Packet& packet) {
  enum Kind : uint8_t { end, nop, mss, scale, sack_ok, sack, timestamp = 8, md5 = 19, fast_open = 34 };
  uint64_t seen = 0;
  while (in.remaining() >= 2 && in.peek() != end) {
    const uint8_t kind = in.u8();
    if (kind == nop) continue;
    const uint8_t length = in.u8();
    Cursor value = in.sub(length - 2);
    if (!in.ok()) return note_invalid(packet, "decoder.tcp.opt_invalid_len");
    bool fits = false;
    switch (kind) {
      case mss: fits = length == 4; break;
      case scale: fits = length == 3; break;
      case sack_ok: fits = length == 2; break;
      case sack: fits = length % 8 == 2; break;
      case timestamp: fits = length == 10; break;
      case md5: fits = length == 18; break;
      case fast_open: fits = length == 2 || (length >= 6 && length <= 18 && length % 2 == 0); break;
      default: continue;
    }
    if (!fits) {
      note(packet, "decoder.tcp.opt_invalid_len");
    } else if ((seen >> kind & 1) != 0) {
      note(packet, "decoder.tcp.opt_duplicate");
    } else {
      seen |= uint64_t{1} << kind;
      if (kind == mss) packet.tcp.mss = value.be16();
      if (kind == scale) packet.tcp.window_scale = std::min<uint8_t>(value.u8(), 14);  // RFC 7323, 2.3
      if (kind == timestamp) packet.tcp.timestamp = value.be32();
    }
  }
}

void decode_tcp(Bytes bytes, Packet& packet) {
  if (bytes.size() < kTcpHeader) return note_invalid(packet, "decoder.tcp.pkt_too_small");
  const size_t header = (bytes[12] >> 4) * 4;
  if (header > bytes.size()) return note_invalid(packet, "decoder.tcp.hlen_too_small");
  if (header < kTcpHeader) return note_invalid(packet, "decoder.tcp.invalid_optlen");
  Cursor in(bytes.first(kTcpHeader));
  packet.source.port = in.be16();
  packet.destination.port = in.be16();
  packet.tcp.sequence = in.be32();
  packet.tcp.acknowledgment = in.be32();
  packet.tcp.flags = in.be16() & 0xff;
  packet.tcp.window = in.be16();
  in.skip(2);
  packet.tcp.urgent_pointer = in.be16();
  packet.transport_header = bytes.first(header);
  packet.payload = bytes.subspan(header);

  // Nearly every segment has no options, or just a timestamp laid out as RFC 7323's appendix A advises.
  Cursor options(packet.transport_header.subspan(kTcpHeader));
  if (Cursor usual = options; usual.remaining() == 12 && usual.be32() == 0x0101080a) {
    packet.tcp.timestamp = usual.be32();
  } else if (!options.empty()) {
    read_tcp_options(options, packet);
  }
}

void decode_udp(Bytes bytes, Packet& packet) {
  if (bytes.size() < kUdpHeader) return note_invalid(packet, "decoder.udp.hlen_too_small");
  const size_t length = load_be<uint16_t>(&bytes[4]);
  if (length > bytes.size() + packet.missing) return note_invalid(packet, "decoder.udp.pkt_too_small");
  if (length < kUdpHeader) return note_invalid(packet, "decoder.udp.len_invalid");
  Cursor in(bytes);
  packet.source.port = in.be16();
  packet.destination.port = in.be16();
  packet.transport_header = bytes.first(kUdpHeader);
  packet.payload = bytes.first(std::min(length, bytes.size())).subspan(kUdpHeader);
}

void decode_sctp(Bytes bytes, Packet& packet) {
  Cursor in(bytes);
  const Bytes header = in.take(12);
  if (header.empty()) return note_invalid(packet, "decoder.sctp.pkt_too_small");
  packet.source.port = load_be<uint16_t>(&header[0]);
  packet.destination.port = load_be<uint16_t>(&header[2]);
  packet.transport_header = header;
  packet.payload = in.rest();
}

/// For a protocol of which weir reads nothing but the size of the header.
void split_header(Bytes bytes, size_t header, Anomaly too_small, Packet& packet) {
  if (bytes.size() < header) return note_invalid(packet, too_small);
  packet.transport_header = bytes.first(header);
  packet.payload = bytes.subspan(header);
}

void decode_other(Bytes bytes, Packet& packet) {
  const bool v4 = packet.ip_version == 4;
  switch (packet.protocol) {
    case ip::kIcmp: return v4 ? decode_icmpv4(bytes, packet) : note(packet, "decoder.ipv6.icmpv4");
    case ip::kIcmpV6: return v4 ? note_invalid(packet, "decoder.ipv4.icmpv6") : decode_icmpv6(bytes, packet);
    case ip::kSctp: return decode_sctp(bytes, packet);
    case ip::kGre: return decode_gre(bytes, packet);
    case kIpInIp:
    case kIpv6InIp: return decode_ip_in_ip(bytes, packet);
    case kEsp: return split_header(bytes, 8, "decoder.esp.pkt_too_small", packet);
    default: break;
  }
  if (!v4) return note(packet, "decoder.ipv6.unknown_next_header");
  if (packet.protocol == kIgmp) return split_header(bytes, 8, "decoder.igmp.pkt_too_small", packet);
  note(packet, "decoder.ipv4.unknown_protocol");
}

}  // namespace

void decode_transport(Packet& packet) {
  const Bytes bytes = packet.network.subspan(packet.network_header.size());
  if (packet.protocol == ip::kTcp) return decode_tcp(bytes, packet);
  if (packet.protocol == ip::kUdp) return decode_udp(bytes, packet);
  decode_other(bytes, packet);
}

}  // namespace weir::decode
