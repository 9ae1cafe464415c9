#include "weir/decode/decoder.h"

#include <gmock/gmock.h>

#include <random>

#include "checksum.h"
#include "weir/base/settings.h"
#include "wrappings.h"

namespace weir::test {
namespace {

using decode::Packet;
using testing::Contains;
using testing::ElementsAre;

struct Decoding : testing::Test {
  Packet outer(std::string bytes, LinkType link = LinkType::ethernet) {
    frames.push_back(traffic.frame(std::move(bytes), link).frames().back());
    Packet packet;
    decoder.decode(frames.back(), packet);
    return packet;
  }
  Packet innermost(Packet packet) {
    for (Packet inner; decoder.decode_inner(packet, inner);) packet = inner;
    return packet;
  }
  Packet ip(const std::string& packet) { return outer(ethernet(packet)); }
  static std::vector<std::string> anomalies(const Packet& packet) {
    return {packet.anomalies.names().begin(), packet.anomalies.names().end()};
  }

  const Endpoint a4 = endpoint("10.0.0.1:1234"), b4 = endpoint("10.0.0.2:80");
  const Endpoint a6 = endpoint("[fd00::1]:1234"), b6 = endpoint("[fd00::2]:80");
  Traffic traffic;
  std::deque<Frame> frames;
  CounterRegistry counters;
  decode::Decoder decoder{{}, counters};
};

TEST_F(Decoding, FindsThePacketInEveryLinkAndTunnel) {
  for (const auto& [from, to] : {std::pair(a4, b4), std::pair(a6, b6)}) {
    for (const Wrapping& wrapping : wrappings_of(tcp_packet(from, to, {.payload = "marker!"}))) {
      SCOPED_TRACE(wrapping.name);
      EXPECT_TRUE(decode::is_supported(wrapping.link));
      const Packet packet = innermost(outer(wrapping.frame, wrapping.link));
      EXPECT_EQ(as_text(packet.payload), "marker!");
      EXPECT_EQ(packet.source, from);
      EXPECT_EQ(packet.destination, to);
      EXPECT_EQ(packet.depth, wrapping.tunnels);
      EXPECT_FALSE(packet.is_invalid);
      EXPECT_TRUE(transport_checksum_is_valid(packet));
    }
  }
}

TEST_F(Decoding, AFrameCutAnywhereYieldsNoPayload) {
  for (const Wrapping& wrapping : wrappings_of(udp_packet(a6, b6, "marker"))) {
    for (size_t size = 0; size < wrapping.frame.find("marker") + 6; ++size) {
      const Packet packet = innermost(outer(wrapping.frame.substr(0, size), wrapping.link));
      ASSERT_TRUE(packet.payload.empty()) << wrapping.name << " cut at " << size;
    }
  }
}

TEST_F(Decoding, WhatTheSnapLengthLeftIsRead) {
  const std::string whole = ethernet(udp_packet(a4, b4, "abcdef"));
  Packet packet;
  const Frame frame{.bytes = as_bytes(whole).first(whole.size() - 2),
                    .wire_length = static_cast<uint32_t>(whole.size())};
  decoder.decode(frame, packet);
  EXPECT_EQ(as_text(packet.payload), "abcd");
  EXPECT_EQ(packet.missing, 2);
  EXPECT_EQ(counters.value("decoder.snapped"), 1);
}

TEST_F(Decoding, ReadsHeaderFields) {
  const Segment segment{.sequence = 7,
                        .acknowledgment = 9,
                        .flags = flags::kSyn,
                        .window = 300,
                        .options = unhex("020405b4 0402 080a0000002a00000000 01 030307")};
  const Packet tcp = outer(ethernet(tcp_packet(a4, b4, segment), {5, 6}));
  EXPECT_THAT(tcp.vlan, ElementsAre(5, 6, 0));
  EXPECT_EQ(tcp.link_length, 22);
  EXPECT_EQ(tcp.ip.ttl, 64);
  EXPECT_EQ(tcp.tcp.sequence, 7);
  EXPECT_EQ(tcp.tcp.acknowledgment, 9);
  EXPECT_EQ(tcp.tcp.window, 300);
  EXPECT_EQ(tcp.tcp.mss, 1460);
  EXPECT_EQ(tcp.tcp.window_scale, 7);
  EXPECT_EQ(tcp.tcp.timestamp, 42);

  const Packet echo = ip(icmp_packet(a6.address, b6.address, 128, 0, "ping", 0x00030004));
  EXPECT_EQ(echo.icmp.id, 3);
  EXPECT_EQ(echo.icmp.sequence, 4);
  EXPECT_EQ(as_text(echo.payload), "ping");
  EXPECT_TRUE(transport_checksum_is_valid(echo));

  EXPECT_EQ(ip(in_ipv4(ip::kSctp, unhex("0b59 0050 0000000000000000"))).source.port, 2905);
  EXPECT_EQ(ip(unhex("47000024 00000000 40110000 0a000001 0a000002 830704 0a000003 00 0001000200080000"))
                .ip.options,
            decode::ip_option::kLooseRoute | decode::ip_option::kEnd);
}

TEST_F(Decoding, NothingOfAnEarlierPacketIsLeft) {
  Packet packet =
      outer(ethernet(tcp_packet(a4, b4, {.options = unhex("020405b4 020405b4"), .payload = "x"}), {5}));
  const Frame empty;
  decoder.decode(empty, packet);
  EXPECT_FALSE(packet.is_tcp() || packet.tcp.mss || !packet.payload.empty() || packet.vlan[0] != 0);
  EXPECT_EQ(packet.source, Endpoint{});
  EXPECT_THAT(anomalies(packet), ElementsAre("decoder.ethernet.pkt_too_small"));
}

TEST_F(Decoding, NamesWhatIsOdd) {
  const std::string udp = udp_packet(a4, b4, "data");
  const auto patched = [](std::string packet, size_t at, std::string_view hex) {
    return packet.replace(at, hex.size() / 2, unhex(hex));
  };
  const std::pair<std::string, std::string> cases[] = {
      {"ipv4.wrong_ip_version", patched(udp, 0, "55")},
      {"ipv4.hlen_too_small", patched(udp, 0, "44")},
      {"ipv4.iplen_smaller_than_hlen", patched(udp, 2, "0010")},
      {"ipv4.trunc_pkt", patched(udp, 2, "0100")},
      {"ipv4.opt_invalid_len", patched(patched(udp, 0, "46"), 20, "0709")},
      {"ipv4.opt_malformed", patched(patched(udp, 0, "46"), 20, "070303")},
      {"ipv4.opt_duplicate", patched(patched(udp, 0, "47"), 20, "9404000094040000")},
      {"ipv4.icmpv6", in_ipv4(58, "12345678")},
      {"udp.pkt_too_small", patched(udp, 24, "00ff")},
      {"udp.len_invalid", patched(udp, 24, "0007")},
      {"tcp.hlen_too_small", patched(tcp_packet(a4, b4, {}), 32, "f0")},
      {"tcp.opt_invalid_len", tcp_packet(a4, b4, {.options = unhex("0200")})},
      {"tcp.opt_duplicate", tcp_packet(a4, b4, {.options = unhex("030301 030302")})},
      {"icmpv4.unknown_type", icmp_packet(a4.address, b4.address, 99, 0)},
      {"icmpv4.unknown_code", icmp_packet(a4.address, b4.address, 8, 1)},
      {"icmpv4.ipv4_trunc_pkt", icmp_packet(a4.address, b4.address, 3, 1, "E")},
      {"icmpv6.mld_message_with_invalid_hl", icmp_packet(a6.address, b6.address, 130, 0)},
      {"ipv6.trunc_exthdr", in_ipv6(0, unhex("3b05 000000000000"))},
      {"ipv6.rh_type_0", in_ipv6(43, unhex("3b00 000000000000"))},
      {"ipv6.exthdr_dupl_hh", in_ipv6(0, unhex("0000 010400000000 3b00 010400000000"))},
      {"ipv6.exthdr_useless_fh", in_ipv6(44, unhex("3b00 0000 00000001"))},
      {"ipv6.frag_invalid_length", in_ipv6(44, unhex("1100 0001 00000001 00"))},
      {"ipv6.data_after_none_header", in_ipv6(59, "x")},
      {"gre.wrong_version", in_ipv4(47, unhex("0002 0800"))},
      {"gre.version0_malformed_sre_hdr", in_ipv4(47, unhex("4000 0800 00000000 08000040"))},
  };
  for (const auto& [name, packet] : cases) EXPECT_THAT(anomalies(ip(packet)), Contains("decoder." + name));
}

TEST_F(Decoding, TunnelsNestedTooDeeplyAreAnEventAndStillSearched) {
  std::string packet = udp_packet(a4, b4, "marker");
  for (int depth = 0; depth < 100; ++depth) packet = in_ipv4(4, packet);
  const Packet last = innermost(ip(packet));
  EXPECT_EQ(last.depth, 8);
  EXPECT_THAT(anomalies(last), ElementsAre("decoder.too_many_layers"));
  EXPECT_TRUE(as_text(last.payload).ends_with("marker"));
}

TEST_F(Decoding, CountsFramesOfAnUnknownLink) {
  EXPECT_EQ(outer(udp_packet(a4, b4, "x"), LinkType{127}).ip_version, 0);
  EXPECT_EQ(counters.value("decoder.unsupported_link"), 1);
}

TEST_F(Decoding, ChecksumsNoticeAChangedByte) {
  for (std::string packet : {tcp_packet(a4, b4, {.payload = std::string(999, 'x')}),
                             udp_packet(a6, b6, "abc"), icmp_packet(a4.address, b4.address, 8, 0, "abc")}) {
    EXPECT_TRUE(transport_checksum_is_valid(ip(packet)));
    EXPECT_TRUE(network_checksum_is_valid(ip(packet)));
    packet.back() ^= 1;
    EXPECT_FALSE(transport_checksum_is_valid(ip(packet)));
  }
  EXPECT_FALSE(network_checksum_is_valid(ip(udp_packet(a4, b4, "").replace(8, 1, "\1"))));
}

TEST_F(Decoding, ChecksumCoversTheEndOfASourceRoute) {
  std::array<uint8_t, 16> last_hop;
  const std::string route = unhex("1102 0201 00000000") + std::string(as_text(b6.address.to_bytes(last_hop)));
  const std::string datagram = udp_packet(a6, b6, "data").substr(40);
  EXPECT_TRUE(
      transport_checksum_is_valid(ip(ip_packet(a6.address, address("fd00::99"), 43, route + datagram))));
}

TEST(Checksum, EveryKernelEqualsTheWordByWordSum) {
  std::mt19937 random(1);
  std::vector<uint8_t> buffer(70000);
  for (uint8_t& byte : buffer) byte = random() % 4 == 0 ? random() : 0xff;
  for (size_t size = 0; size < 69000; size += 1 + size / 50) {
    const Bytes bytes = Bytes(buffer).subspan(random() % 64, size);
    uint64_t sum = 0;
    for (size_t i = 0; i < size; ++i) sum += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
    while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
    for (const Isa isa : supported_isas()) ASSERT_EQ(decode::sum_words(bytes, isa), sum) << size;
  }
}

TEST_F(Decoding, SteeringKeepsTwoHostsTogetherAndSpreadsTheRest) {
  const auto hash = [&](const std::string& packet) {
    return decode::steering_hash(traffic.ip(packet).frames().back());
  };
  const std::string datagram = udp_packet(a4, b4, std::string(40, 'x'));
  EXPECT_EQ(hash(datagram), hash(tcp_packet(b4, a4, {})));
  EXPECT_EQ(hash(datagram), hash(fragments(datagram, 16)[1]));
  EXPECT_EQ(hash(datagram), hash(icmp_packet(address("10.9.9.9"), a4.address, 3, 1, datagram)));
  EXPECT_EQ(hash(udp_packet(a6, b6, "")), hash(udp_packet(b6, a6, "")));
  std::array<int, 4> load{};
  for (uint32_t host = 0; host < 1000; ++host)
    ++load[hash(udp_packet({Address::v4(0x0a010000 + host * 4), 1}, b4, "")) % 4];
  EXPECT_THAT(load, testing::Each(testing::Gt(200)));
}

TEST_F(Decoding, TunnelPortsAreASetting) {
  decode::Settings settings;
  SettingTable table;
  settings.declare(table);
  table.set("decoder.vxlan.ports", "80,8472");
  EXPECT_ANY_THROW(table.set("decoder.vxlan.ports", "65536"));
  const Frame frame =
      traffic.ip(udp_packet(a4, b4, unhex("08000000 00000100") + ethernet(in_ipv4(1, "")))).frames()[0];
  Packet packet;
  decode::Decoder(settings, counters).decode(frame, packet);
  EXPECT_TRUE(packet.has_inner);
  decoder.decode(frame, packet);
  EXPECT_FALSE(packet.has_inner);
}

}  // namespace
}  // namespace weir::test
