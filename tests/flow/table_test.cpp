#include "table.h"

#include <gmock/gmock.h>

#include "sensor.h"

namespace weir::test {
namespace {

using namespace std::chrono_literals;

Endpoint host(uint32_t number) { return {Address::v4(0x0b000000 + number), 1024}; }

struct Flows : testing::Test {
  const flow::Tracked& send(const std::string& packet, const std::vector<uint16_t>& vlans = {}) {
    sensor.traffic.frame(ethernet(packet, vlans));
    return sensor.watch().last;
  }
  uint64_t started() const { return sensor.counters.value("flow.total"); }

  const Endpoint a = endpoint("10.0.0.1:53"), b = endpoint("10.0.0.2:5000");
  Sensor sensor{{}, 128 * kKiB};
};

TEST_F(Flows, UdpIsEstablishedByItsAnswerWhateverThePorts) {
  EXPECT_FALSE(send(udp_packet(a, b, "ask")).established);
  EXPECT_TRUE(sensor.last.first_in_direction);
  EXPECT_FALSE(send(udp_packet(a, b, "ask")).first_in_direction);
  EXPECT_TRUE(send(udp_packet(b, a, "answer")).established);
  EXPECT_EQ(sensor.last.direction, kDown);
  EXPECT_EQ(sensor.last.flow->traffic[kUp].bytes, 90);
  EXPECT_EQ(sensor.last.flow->traffic[kDown].ip_bytes, 34);
}

TEST_F(Flows, VlansAndTunnelsSeparateThemUnlessToldNotTo) {
  const std::string packet = udp_packet(a, b, "x");
  send(packet);
  send(packet, {7});
  send(ip_packet(host(1).address, host(2).address, 47, unhex("00000800") + packet));
  EXPECT_EQ(started(), 3);
  Sensor blind({.vlan_in_key = false, .tunnel_depth_in_key = false});
  for (const Frame& frame : sensor.traffic.frames()) blind.process(frame);
  EXPECT_EQ(blind.counters.value("flow.total"), 1);
}

TEST_F(Flows, PingsEachWayAreTwo) {
  send(icmp_packet(a.address, b.address, 8, 0));
  EXPECT_TRUE(send(icmp_packet(b.address, a.address, 0, 0)).established);
  EXPECT_FALSE(send(icmp_packet(b.address, a.address, 8, 0)).established);
  EXPECT_EQ(started(), 2);
}

TEST_F(Flows, UnreachableJoinsTheFlowItQuotesButStartsNone) {
  const std::string error = icmp_packet(host(1).address, a.address, 3, 3, udp_packet(a, b, "x"));
  EXPECT_EQ(send(error).flow, nullptr);
  const flow::Flow* asked = send(udp_packet(a, b, "x")).flow;
  EXPECT_EQ(send(error).flow, asked);
  EXPECT_EQ(sensor.last.direction, kDown);
  EXPECT_EQ(flow::state_name(*asked), "new");
}

TEST_F(Flows, EachStateHasItsTimeout) {
  Connection(sensor.traffic, host(1), b).connect();
  Connection(sensor.traffic, host(2), b).connect().close();
  send(udp_packet(host(3), b, ""));
  const Timestamp start = sensor.traffic.now();
  std::vector<std::pair<int, Endpoint>> ends;
  for (int seconds = 5; seconds < 700; seconds += 10) {
    sensor.tracker.expire(start + std::chrono::seconds(seconds));
    for (const Sensor::Ended& each : std::exchange(sensor.ended, {})) ends.emplace_back(seconds, each.client);
  }
  EXPECT_THAT(ends,
              testing::ElementsAre(std::pair(35, host(3)), std::pair(65, host(2)), std::pair(605, host(1))));
  EXPECT_EQ(sensor.flows.used(), 0);
}

TEST_F(Flows, ABusyFlowNeitherEndsNorShieldsAnIdleOne) {
  send(udp_packet(a, b, ""));
  send(udp_packet(host(1), b, ""));
  for (int i = 0; i < 100; ++i) {
    sensor.traffic.wait(500ms);
    send(udp_packet(a, b, ""));
  }
  ASSERT_EQ(sensor.ended.size(), 1);
  EXPECT_EQ(sensor.ended[0].client, host(1));
}

TEST_F(Flows, ItsOwnPacketEndsAFlowThatTimedOut) {
  const uint64_t first = send(udp_packet(a, b, "")).flow->id;
  sensor.traffic.wait(30s);
  EXPECT_NE(send(udp_packet(a, b, "")).flow->id, first);

  Sensor other;
  other.process(sensor.traffic.frames()[0]);
  EXPECT_EQ(other.last.flow->id, first);
  EXPECT_LT(first, uint64_t{1} << 53);
}

TEST_F(Flows, FloodsDisplaceOnlyThemselves) {
  Connection tcp(sensor.traffic);
  tcp.connect().client("at");
  for (uint32_t i = 0; i < 3000; ++i) {
    send(i % 3 == 0 ? udp_packet(host(i), b, "")
                    : tcp_packet(host(i), b, {.flags = i % 3 == 1 ? flags::kSyn : flags::kAck}));
    ASSERT_LE(sensor.flows.used(), sensor.flows.limit());
  }
  tcp.client("tack");
  EXPECT_FALSE(sensor.watch().last.flow->midstream);
  EXPECT_GT(sensor.ended.size(), 2000);
  EXPECT_EQ(sensor.counters.value("flow.evicted"), sensor.ended.size());
}

TEST_F(Flows, HolesThatNeverFillMakeRoomForOneThatDoes) {
  for (uint32_t i = 0; i < 100; ++i) {
    Connection(sensor.traffic, host(i), b)
        .connect()
        .advance(kUp, 1)
        .client(std::string(4000, '.'), {.acknowledged = false});
    ASSERT_LE(sensor.watch().segments.used(), sensor.segments.limit());
  }
  EXPECT_GT(sensor.ended.size(), 50);
  Connection(sensor.traffic).connect().server("attack", {.size = 1, .order = Order::reversed});
  EXPECT_EQ(sensor.watch().text[kDown], "attack");
}

TEST_F(Flows, EvictionSparesTheFlowInUse) {
  send(udp_packet(a, b, ""));
  send(udp_packet(host(1), b, ""));
  EXPECT_TRUE(sensor.tracker.evict_one(nullptr));
  EXPECT_FALSE(sensor.tracker.evict_one(nullptr));
  EXPECT_EQ(sensor.ended.at(0).client, a);
}

TEST(FlowBudget, WithoutRoomForOneFlowThePacketIsFlagged) {
  Sensor sensor({}, 100);
  sensor.traffic.udp("10.0.0.1:1", "10.0.0.2:2", "");
  EXPECT_TRUE(sensor.watch().last.out_of_memory);
}

TEST(KeyHash, KeysThatCollideUnderOneSecretSpreadUnderAnother) {
  const flow::KeyHash known(1), secret;
  std::set<uint64_t> buckets;
  int collisions = 0;
  for (uint32_t i = 0; collisions < 200; ++i) {
    if (known({host(i), host(0)}) % 256 != 0) continue;
    ++collisions;
    buckets.insert(secret({host(i), host(0)}) % 256);
  }
  EXPECT_GT(buckets.size(), 100);
}

}  // namespace
}  // namespace weir::test
