// Floods stay inside `memory`, and an attack in an ordinary flow among them is still caught.
#include <gmock/gmock.h>
#include <malloc.h>

#include "attack.h"

// AddressSanitizer replaces the allocator, and this is its own count. Null without it.
extern "C" [[gnu::weak]] size_t __sanitizer_get_current_allocated_bytes();

namespace weir::test {
namespace {

size_t heap_in_use() {
  if (__sanitizer_get_current_allocated_bytes != nullptr) return __sanitizer_get_current_allocated_bytes();
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

/// The parameter is whether the sensor is inline.
struct Flood : testing::TestWithParam<bool>, Attack {
  static constexpr size_t kMemory = 32 * kMiB;
  static constexpr size_t kSource = 26, kDestination = 30;  ///< in a frame

  /// Plays `pattern` so many times, each from another address, while the attack goes on in fragments and
  /// segments out of order.
  void endure(uint32_t times, uint32_t address_step = 1) {
    Traffic traffic;
    Connection tcp(traffic);
    tcp.connect();
    for (const std::string& part : fragments(tcp.packet(kUp, tcp.segment(kUp, request)), 32))
      traffic.ip(part);
    tcp.advance(kUp, request.size()).server(response, {.size = 500, .order = Order::reversed}).close();

    std::vector<std::vector<uint8_t>> copies;
    for (const Frame& frame : pattern.frames()) copies.emplace_back(frame.bytes.begin(), frame.bytes.end());
    const size_t before = heap_in_use();
    // The attack comes last, when the pools are full, with the flood going on between its packets.
    const uint32_t spacing = 100;
    const uint32_t attack_from = times - spacing * traffic.frames().size();
    Frame forged{.time = traffic.now(), .checksum_trusted = true};
    for (uint32_t round = 0; round < times; ++round) {
      forged.time += Duration(1);
      for (std::vector<uint8_t>& copy : copies) {
        const size_t field =
            load_be<uint32_t>(&copy[kSource]) == victim.address.v4_value() ? kDestination : kSource;
        store_be<uint32_t>(&copy[field], 0x0b000000 + round * address_step);
        forged.bytes = copy;
        sensor.worker().process(forged);
      }
      if (round >= attack_from && (round - attack_from) % spacing == 0) {
        Frame frame = traffic.frames()[(round - attack_from) / spacing];
        frame.time = forged.time;
        EXPECT_EQ(sensor.worker().process(frame), Verdict::forward);
      }
      if (round % 4096 == 0) {
        ASSERT_LE(heap_in_use(), before + kMemory) << "after " << round;
      }
      for (const std::string& record : std::exchange(sensor.records, {})) {
        if (record.starts_with("anomaly")) last_anomaly = record;
      }
    }
    EXPECT_THAT(sensor.sids(), testing::UnorderedElementsAreArray(sids));
  }

  const Endpoint stranger = endpoint("11.0.0.0:1024"), victim = endpoint("203.0.113.5:80");
  Traffic pattern;
  Sensor sensor{rules(), {"memory=32mb", GetParam() ? "inline=true" : "inline=false"}};
  std::string last_anomaly;
};
INSTANTIATE_TEST_SUITE_P(Trust, Flood, testing::Bool());

TEST_P(Flood, HalfOpenFlows) {
  pattern.ip(tcp_packet(stranger, victim, {.flags = flags::kSyn}));
  endure(100'000);
  EXPECT_GT(sensor.counters.value("flow.evicted"), 50'000);
}

/// Too long for every run: CMakeLists.txt makes it a test of its own.
TEST_P(Flood, DISABLED_TenMillionHalfOpenFlows) {
  if (!GetParam()) GTEST_SKIP() << "a SYN takes the same path in both modes";
  pattern.ip(tcp_packet(stranger, victim, {.flags = flags::kSyn}));
  endure(10'000'000);
  EXPECT_GT(sensor.counters.value("flow.evicted"), 9'900'000);
}

TEST_P(Flood, ConnectionsThatSendHalfARequest) {
  Connection(pattern, stranger, victim)
      .connect()
      .client("GET /" + std::string(300, 'a'), {.acknowledged = false});
  endure(30'000);
  EXPECT_THAT(last_anomaly, testing::HasSubstr("flow.evicted"));
}

TEST_P(Flood, FragmentsThatNeverComplete) {
  const std::string packet = udp_packet(stranger, victim, "");
  pattern.ip(fragment(packet, 1, 60000, std::string(1400, 'x'), true))
      .ip(fragment(packet, 1, 8, "12345678", true));
  endure(30'000);
  EXPECT_GT(sensor.counters.value("defrag.evicted"), 20'000);
}

TEST_P(Flood, HolesThatNeverFill) {
  Connection tcp(pattern, stranger, victim);
  tcp.connect().put(kUp, tcp.segment(kUp, std::string(4000, 'x'), 1));
  for (int hole = 0; hole < 8; ++hole) tcp.put(kUp, tcp.segment(kUp, "x", 5000 + 2 * hole));
  endure(10'000);
  EXPECT_THAT(last_anomaly, testing::HasSubstr("flow.evicted"));
}

/// They differ only in high bits, which is what collides in a table that adds or masks its keys.
TEST_P(Flood, KeysMadeToCollide) {
  pattern.ip(udp_packet(stranger, victim, "x"));
  endure(40'000, 1 << 16);
  EXPECT_GT(sensor.counters.value("flow.total"), 39'000);
}

TEST_P(Flood, NestedTunnels) {
  std::string packet = udp_packet(stranger, victim, "x");
  for (int depth = 0; depth < 60; ++depth) packet = ip_packet(stranger.address, victim.address, 4, packet);
  pattern.ip(packet);
  endure(20'000);
  EXPECT_EQ(sensor.counters.value("decoder.too_many_layers"), 20'000);
}

}  // namespace
}  // namespace weir::test
