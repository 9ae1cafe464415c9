#include "scrambler.h"

#include <algorithm>

namespace weir::test {

std::vector<std::string> Scrambler::cut_segment(const decode::Packet& packet) {
  const std::string_view data = as_text(packet.payload);
  std::vector<std::string> packets;
  const auto add = [&](size_t at, std::string_view bytes, bool bad_checksum = false) {
    const bool is_last = at + bytes.size() == data.size();
    packets.push_back(
        tcp_packet(packet.source, packet.destination,
                   {.sequence = static_cast<uint32_t>(packet.tcp.sequence + at),
                    .acknowledgment = packet.tcp.acknowledgment,
                    .flags = static_cast<uint8_t>(packet.tcp.flags & (is_last ? 0xff : ~flags::kFin)),
                    .window = packet.tcp.window,
                    .options = std::string(as_text(packet.transport_header.subspan(20))),
                    .payload = std::string(bytes),
                    .bad_checksum = bad_checksum}));
  };
  const size_t longest = data.size() < 100 && below(4) == 0 ? 1 : data.size();
  for (size_t at = 0, size = 0; at < data.size(); at += size) {
    size = 1 + below(longest);
    add(at, data.substr(at, size));
  }
  if (below(2) == 0) {
    const size_t at = below(data.size());
    add(at, data.substr(at, 1 + below(data.size())));
  }
  if (below(4) == 0) add(below(data.size()), "~~~~~~~~", true);
  if (below(4) == 0) add(0x70000000, "~~~~~~~~");
  std::shuffle(packets.begin(), packets.end(), random_);
  return packets;
}

void Scrambler::scramble(const Frame& frame, FunctionRef<void(const Frame&)> take) {
  decode::Packet packet;
  decoder_.decode(frame, packet);
  const bool is_data = packet.is_tcp() && (packet.tcp.flags & (flags::kSyn | flags::kRst | flags::kUrg)) == 0;
  if (packet.payload.empty() || packet.is_invalid || packet.payload.size() > 60000 ||
      !(is_data || packet.is_udp())) {
    return take(frame);
  }

  std::vector<uint16_t> vlans(packet.vlan.begin(), packet.vlan.end());
  std::erase(vlans, 0);
  const auto send = [&](const std::string& ip) {
    const std::string bytes = ethernet(ip, vlans);
    take({.bytes = as_bytes(bytes),
          .time = frame.time,
          .number = frame.number,
          .wire_length = static_cast<uint32_t>(bytes.size())});
  };
  for (const std::string& ip :
       is_data ? cut_segment(packet)
               : std::vector{udp_packet(packet.source, packet.destination, as_text(packet.payload))}) {
    std::vector<std::string> parts;
    if (below(4) == 0) parts = fragments(ip, 8 * (1 + below(ip.size() / 8)), ++next_id_);
    if (parts.size() < 2) {
      send(ip);
      continue;
    }
    std::shuffle(parts.begin(), parts.end(), random_);
    send(parts.front());
    for (const std::string& part : parts) send(part);
  }
}

}  // namespace weir::test
