#pragma once

#include "support/traffic.h"

namespace weir::test {

/// One way that a packet comes.
struct Wrapping {
  std::string name;
  LinkType link;
  std::string frame;
  int tunnels = 0;
};

inline std::string in_ipv4(uint8_t protocol, const std::string& payload) {
  return ip_packet(address("192.0.2.1"), address("192.0.2.2"), protocol, payload);
}
inline std::string in_ipv6(uint8_t protocol, const std::string& payload) {
  return ip_packet(address("2001:db8::1"), address("2001:db8::2"), protocol, payload);
}

/// The IP `packet` in every link header and tunnel that weir reads.
inline std::vector<Wrapping> wrappings_of(const std::string& packet) {
  const bool v4 = packet[0] >> 4 == 4;
  const std::string typed = unhex(v4 ? "0800" : "86dd") + packet;
  const std::string ppp = unhex(v4 ? "21" : "57") + packet;
  const std::string macs(12, '\2');
  const std::string frame = macs + typed;
  const auto on_ethernet = [&](std::string name, const std::string& rest) {
    return Wrapping{std::move(name), LinkType::ethernet, macs + rest};
  };
  const auto tunnel = [](std::string name, const std::string& outer) {
    return Wrapping{std::move(name), LinkType::ethernet, ethernet(outer), 1};
  };
  const auto udp = [](uint16_t port, const std::string& payload) {
    return udp_packet(endpoint("192.0.2.1:50000"), {address("192.0.2.2"), port}, payload);
  };
  const auto nflog_length = static_cast<uint16_t>(packet.size() + 4);
  std::vector<Wrapping> all{
      on_ethernet("Ethernet with padding", typed + std::string(9, '\0')),
      on_ethernet("QinQ", unhex("88a8 0001 8100 0002") + typed),
      on_ethernet("four VLAN tags", unhex("9100 0001 8100 0002 8100 0003 8100 0004") + typed),
      on_ethernet("SNAP", unhex("0100 aaaa03 000000") + typed),
      on_ethernet("MPLS", unhex("8847 00010040 00011140") + packet),
      on_ethernet("MPLS pseudowire", unhex("8847 00011140 00000000") + frame),
      on_ethernet("PPPoE", unhex("8864 1100 0001") + big_endian(ppp.size() + 1, 2) + '\0' + ppp),
      on_ethernet("802.1ah", unhex("88e7 00000001") + frame),
      on_ethernet("E-tag", unhex("893f 000000000000") + typed),
      on_ethernet("VN-tag", unhex("8926 00000000") + typed),
      on_ethernet("FabricPath", unhex("8903 0000") + frame),
      on_ethernet("NSH", unhex("894f 0002 0203 00000000") + frame),
      {"raw", LinkType::raw, packet},
      {"null", LinkType::null, unhex(v4 ? "02000000" : "1e000000") + packet},
      {"loop", LinkType::loop, unhex(v4 ? "00000002" : "00000018") + packet},
      {"PPP", LinkType::ppp, unhex("ff03 00") + ppp},
      {"compressed PPP", LinkType::ppp, ppp},
      {"Cisco HDLC", LinkType::cisco_hdlc, unhex("0f00") + typed},
      {"SLL", LinkType::linux_sll, std::string(14, '\0') + typed},
      {"SLL2", LinkType::linux_sll2, typed.substr(0, 2) + std::string(18, '\0') + packet},
      {"NFLOG", LinkType::nflog,
       unhex("02000000 0500 0a00 41000000") + big_endian(byte_swap(nflog_length), 2) + unhex("0900") +
           packet},
      {"big-endian NFLOG", LinkType::nflog,
       unhex("02000000") + big_endian(nflog_length, 2) + unhex("0009") + packet},
      tunnel("in IPv4", in_ipv4(v4 ? 4 : 41, packet)),
      tunnel("in IPv6", in_ipv6(v4 ? 4 : 41, packet)),
      tunnel("GRE", in_ipv4(47, unhex("0000") + typed)),
      tunnel("GRE after an extension header", in_ipv6(60, unhex("2f00 0104 00000000 0000") + typed)),
      tunnel("GRE with every field",
             in_ipv4(47, unhex("f000 6558 00000000 00000001 00000002 08000004 01020304 00000000") + frame)),
      tunnel("PPTP", in_ipv4(47, unhex("3001 880b 00400001 00000001") + ppp)),
      tunnel("ERSPAN I", in_ipv4(47, unhex("0000 88be") + frame)),
      tunnel("ERSPAN II", in_ipv4(47, unhex("1000 88be 00000001 10050001 00000000") + frame)),
      tunnel("ERSPAN III",
             in_ipv4(47, unhex("0000 22eb 20000001 00000000 00000001 0000000000000000") + frame)),
      tunnel("VXLAN", udp(4789, unhex("08000000 00000100") + frame)),
      tunnel("Geneve", udp(6081, unhex("0200 6558 00000100 01020301 00000000") + frame)),
  };
  if (!v4)
    all.push_back(
        tunnel("Teredo", udp(3544, unhex("0001 0000 000000000000000000 0000 010203040506") + packet)));
  return all;
}

}  // namespace weir::test
