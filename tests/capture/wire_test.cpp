#include <gmock/gmock.h>

#include <random>
#include <set>

#include "fanout.h"
#include "replies.h"
#include "splitting.h"
#include "weir/base/text.h"

namespace weir::capture {
namespace {

using Octets = std::vector<uint8_t>;

Octets from_hex(std::string_view hex) {
  Octets bytes;
  for (const std::string_view word : split(hex, ' ')) {
    for (size_t i = 0; i < word.size(); i += 2)
      bytes.push_back(hex_value(word[i]) * 16 + hex_value(word[i + 1]));
  }
  return bytes;
}

const std::string kMacs = "020000000002 020000000001 ";
const std::string kFromV4 = "0a000001 0a000002 ";
const std::string kFromV6 = "fd000000000000000000000000000001 fd000000000000000000000000000002 ";
const std::string kTcpData = "c000 0050 000003e8 000007d0 50 99 ffff 0000 0000 ";  // CWR, ACK, PSH, FIN
const std::string kUdpData = "c000 0035 0000 0000 ";

std::string ipv4(const char* protocol, const char* fragment = "4000") {
  return std::string("0800 4500 0000 0001 ") + fragment + " 40" + protocol + " 0000 " + kFromV4;
}
std::string ipv6(const char* protocol) {
  return std::string("86dd 60000000 0000 ") + protocol + "40 " + kFromV6;
}

struct Built {
  Octets bytes;
  Layout layout;
};

Built build(const std::string& headers, size_t payload) {
  Octets bytes = from_hex(kMacs + headers);
  for (size_t i = 0; i < payload; ++i) bytes.push_back(i * 7);
  const Layout layout = layout_of(bytes, LinkType::ethernet).value();
  seal_ip_header(bytes, layout);
  if (layout.protocol == 6) seal_transport(bytes, layout, 16);
  return {bytes, layout};
}

Layout sound_layout(Bytes frame) {
  const Layout layout = layout_of(frame, LinkType::ethernet).value();
  EXPECT_EQ(layout.end, frame.size());
  EXPECT_TRUE(layout.is_v6 || internet_checksum(frame.subspan(layout.network, 20)) == 0);
  EXPECT_TRUE(layout.is_fragment || transport_checksum(frame, layout) == 0);
  return layout;
}

TEST(Checksum, IsThatOfRfc1071) { EXPECT_EQ(internet_checksum(from_hex("0001 f203 f4f5 f6f7")), 0x220d); }

TEST(Reject, ResetsEachEndAtTheNumberItExpects) {
  for (const std::string& ip : {ipv4("06"), "8100 0005 " + ipv6("06")}) {
    const Built data = build(ip + kTcpData, 10);
    const Octets back = make_reject(data.bytes, data.layout, Toward::source);
    EXPECT_EQ(to_hex(Bytes(back).subspan(sound_layout(back).transport, 14)), "0050c000000007d0000003f35014");
    EXPECT_EQ(back[5], 1);
    EXPECT_EQ(back[data.layout.transport - 1], 1);
    const Octets onward = make_reject(data.bytes, data.layout, Toward::destination);
    EXPECT_EQ(to_hex(Bytes(onward).subspan(sound_layout(onward).transport, 14)),
              "c0000050000003e8000007d05014");
  }
}

TEST(Reject, AnswersOtherProtocolsWithIcmp) {
  const Built v4 = build(ipv4("11") + kUdpData, 99);
  const Octets error = make_reject(v4.bytes, v4.layout, Toward::source);
  EXPECT_EQ(to_hex(Bytes(error).subspan(sound_layout(error).transport, 2)), "030a");
  EXPECT_EQ(to_hex(Bytes(error).last(28)), to_hex(Bytes(v4.bytes).subspan(14, 28)));

  const Built v6 = build(ipv6("11") + kUdpData, 2000);
  const Octets too_big = make_too_big(v6.bytes, v6.layout, 1500);
  EXPECT_THAT(to_hex(Bytes(too_big).subspan(sound_layout(too_big).transport, 8)),
              testing::MatchesRegex("0200....000005dc"));
}

TEST(Reject, NeverAnswersResetsErrorsFragmentsOrGroups) {
  for (const std::string& headers :
       {ipv4("06") + "c000 0050 00000001 00000001 50 14 0000 0000 0000", ipv4("01") + "0303 0000 00000000",
        ipv6("3a") + "0100 0000 00000000", ipv4("11", "2000") + kUdpData,
        "0800 4500 0000 0001 0000 4011 0000 0a000001 e00000fb " + kUdpData}) {
    const Built frame = build(headers, 8);
    EXPECT_THAT(make_reject(frame.bytes, frame.layout, Toward::source), testing::IsEmpty()) << headers;
  }
}

TEST(Reject, IsLimitedEachSecond) {
  CounterRegistry counters;
  ReplyLimit limit(1, counters);
  EXPECT_TRUE(limit.allows(from_micros(1'000'000)));
  EXPECT_FALSE(limit.allows(from_micros(1'900'000)));
  EXPECT_TRUE(limit.allows(from_micros(2'000'000)));
  EXPECT_EQ(counters.value("capture.replies_withheld"), 1U);
}

TEST(Splitting, CutsASegmentIntoSoundOnes) {
  const std::string vxlan = ipv4("11") + "c000 12b5 0000 0001 08000000 00000100 " + kMacs;
  for (const std::string& ip : {ipv4("06"), ipv6("06"), vxlan + ipv4("06"), vxlan + ipv6("06")}) {
    const Built whole = build(ip + kTcpData, 4001);
    const size_t payload = whole.bytes.size() - 4001;
    const Layout tcp = tunnelled_layout(whole.bytes, whole.layout, payload - 20).value_or(whole.layout);
    Octets joined;
    Octets flags;
    EXPECT_TRUE(split_segment(whole.bytes, whole.layout, tcp, 1514, [&](Bytes piece) {
      EXPECT_LE(piece.size(), 1514U);
      sound_layout(piece);
      EXPECT_EQ(transport_checksum(piece, layout_at(piece, tcp.network).value()), 0);
      EXPECT_EQ(load_be<uint32_t>(&piece[tcp.transport + 4]), 1000 + joined.size());
      joined.insert(joined.end(), piece.begin() + payload, piece.end());
      flags.push_back(piece[tcp.transport + 13]);
    }));
    EXPECT_EQ(joined, Octets(whole.bytes.begin() + payload, whole.bytes.end()));
    EXPECT_EQ(to_hex(flags), "901019");
  }
}

TEST(Splitting, FragmentsOnlyWhatItMay) {
  const Built allowed = build(ipv4("11", "0000") + kUdpData, 3000);
  std::vector<uint16_t> fields;
  const auto note = [&](Bytes piece) {
    fields.push_back(load_be<uint16_t>(&piece[sound_layout(piece).network + 6]));
  };
  EXPECT_TRUE(split_datagram(allowed.bytes, allowed.layout, 1514, note));
  EXPECT_THAT(fields, testing::ElementsAre(0x2000, 0x2000 + 185, 370));
  const Built forbidden = build(ipv4("11") + kUdpData, 3000);
  EXPECT_FALSE(split_datagram(forbidden.bytes, forbidden.layout, 1514, note));
}

TEST(Splitting, StaysInsideDamagedFrames) {
  std::mt19937 random(3);
  for (int round = 0; round < 4000; ++round) {
    Octets bytes = build((round % 2 == 0 ? ipv4("06", "0000") : ipv6("06")) + kTcpData, 90).bytes;
    for (int i = 0; i < 3; ++i) bytes[12 + random() % 60] = random();
    const auto layout = layout_of(bytes, LinkType::ethernet);
    if (!layout) continue;
    const auto fits = [](Bytes piece) { EXPECT_LE(piece.size(), 100U); };
    split_segment(bytes, *layout, *layout, 100, fits);
    split_datagram(bytes, *layout, 100, fits);
    EXPECT_LE(make_reject(bytes, *layout, Toward::destination).size(), bytes.size() + 48);
  }
}

TEST(Fanout, KeepsTwoHostsTogetherUnderAnyLinkHeader) {
  const std::vector<bpf_insn> program = host_pair_program(0);
  ASSERT_TRUE(::bpf_validate(program.data(), program.size()));
  const auto hash = [&](const std::string& link, const std::string& ip) {
    const Octets frame = from_hex(kMacs + link + " " + ip + kUdpData);
    return ::bpf_filter(program.data(), frame.data(), frame.size(), frame.size());
  };
  const std::string v4 = "4500 0000 0001 0000 4011 0000 ";
  const std::string v6 = "60000000 0000 1140 ";
  const uint32_t expected = hash("0800", v4 + kFromV4);
  EXPECT_NE(expected, 0U);
  for (const char* link : {"0800", "8100 0001 0800", "88a8 0001 8100 0002 0800", "8864 1100 0001 0000 0021",
                           "8847 00001140", "8100 0001 8847 00001040 00002140"}) {
    EXPECT_EQ(hash(link, v4 + "0a000002 0a000001 "), expected) << link;
  }
  EXPECT_NE(hash("86dd", v6 + kFromV6), 0U);
  EXPECT_EQ(hash("86dd", v6 + kFromV6), hash("86dd", v6 + kFromV6.substr(33) + kFromV6.substr(0, 33)));

  std::set<uint32_t> workers;
  for (const char* host : {"02", "04", "06", "08", "0a", "0c", "0e", "10", "12", "14", "16", "18"}) {
    workers.insert(hash("0800", v4 + "0a000001 0a0000" + host + " ") % 4);
  }
  EXPECT_EQ(workers.size(), 4U);
}

}  // namespace
}  // namespace weir::capture
