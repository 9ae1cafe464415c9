#include <gmock/gmock.h>

#include <random>

#include "sensor.h"

namespace weir::test {
namespace {

/// The parameter is whether it is IPv6.
struct Fragments : testing::TestWithParam<bool> {
  std::string datagram(std::string_view payload) const {
    return GetParam() ? udp_packet(endpoint("[fd00::1]:1"), endpoint("[fd00::2]:2"), payload)
                      : udp_packet(endpoint("10.0.0.1:1"), endpoint("10.0.0.2:2"), payload);
  }
  std::string anomaly(const std::string& name) const {
    return (GetParam() ? "decoder.ipv6." : "decoder.ipv4.") + name;
  }

  const std::string text = "AAAAAAAABBBBBBBBCCCCCCCCDDD";
  const std::string whole = datagram(text);
  const std::vector<std::string> parts = fragments(whole, 8);
  Sensor sensor{{}, 64 * kKiB};
  Sensor guard{{.is_inline = true}};
};
INSTANTIATE_TEST_SUITE_P(Ip, Fragments, testing::Bool());

TEST_P(Fragments, AnyOrderAndOverlapGivesTheDatagram) {
  for (uint32_t seed = 0; seed < 100; ++seed) {
    std::vector<std::string> mixed = fragments(whole, 16, seed);
    for (const std::string& part : fragments(whole, 8, seed)) mixed.push_back(part);
    std::shuffle(mixed.begin(), mixed.end(), std::mt19937(seed));
    for (const std::string& part : mixed) guard.traffic.ip(part);
    guard.datagrams.clear();
    ASSERT_THAT(guard.watch().datagrams, testing::AllOf(testing::Contains(text), testing::Each(text)));
  }
  EXPECT_THAT(guard.dropped, testing::IsEmpty());
}

TEST_P(Fragments, TheWholeCountsAsOnePacketOfItsFlow) {
  for (const std::string& part : parts) sensor.traffic.frame(ethernet(part, {9}));
  const flow::Flow& flow = *sensor.watch().last.flow;
  EXPECT_EQ(flow.traffic[kUp].packets, 1);
  EXPECT_EQ(flow.traffic[kUp].bytes, 18 + whole.size());
  EXPECT_EQ(flow.vlan[0], 9);
  EXPECT_EQ(sensor.fragments.used(), 0);
  EXPECT_THAT(sensor.anomalies, testing::IsEmpty());
}

TEST_P(Fragments, ContradictionIsAnEventAndInlineADrop) {
  for (Sensor* each : {&sensor, &guard}) {
    each->traffic.ip(parts[2]).ip(fragment(whole, 1, 16, "xxxxxxxx", true));
    for (const int index : {0, 1, 3, 4}) each->traffic.ip(parts[index]);
    EXPECT_THAT(each->watch().datagrams, testing::ElementsAre(text));
    EXPECT_TRUE(each->saw(anomaly("frag_overlap")));
  }
  EXPECT_THAT(guard.dropped, testing::ElementsAre(2));
}

TEST_P(Fragments, ADroppedLastFragmentCannotBeSentAgain) {
  for (const std::string& part : parts) guard.traffic.ip(part);
  guard.watch();
  decode::Packet last;
  decode::Decoder({}, guard.counters).decode(guard.traffic.frames().back(), last);
  guard.defragmenter.block(last);
  guard.traffic.ip(parts.back());
  EXPECT_THAT(guard.watch().dropped, testing::ElementsAre(6));
}

TEST_P(Fragments, TooLongADatagramIsRefused) {
  guard.traffic.ip(fragment(whole, 1, 65528, "0123456789", false));
  EXPECT_TRUE(guard.watch().saw(anomaly("frag_pkt_too_large")));
  EXPECT_EQ(guard.dropped.size(), 1);
}

TEST_P(Fragments, TimeOut) {
  sensor.traffic.ip(parts[0]).wait(std::chrono::seconds(61));
  for (size_t i = 1; i < parts.size(); ++i) sensor.traffic.ip(parts[i]);
  EXPECT_THAT(sensor.watch().datagrams, testing::IsEmpty());
  EXPECT_EQ(sensor.counters.value("defrag.timeouts"), 1);
}

TEST_P(Fragments, AFloodStaysInTheBudgetAndHidesNothing) {
  uint32_t id = 2;
  for (const std::string& part : parts) {
    for (int i = 0; i < 40; ++i) sensor.traffic.ip(fragment(whole, id++, 8, std::string(400, 'x'), true));
    sensor.traffic.ip(part);
    ASSERT_LE(sensor.watch().fragments.used(), sensor.fragments.limit());
  }
  EXPECT_THAT(sensor.datagrams, testing::ElementsAre(text));
  EXPECT_TRUE(sensor.saw(anomaly("frag_ignored")));
}

}  // namespace
}  // namespace weir::test
