// Floods stay inside `memory`, and an attack in an ordinary flow among them is still caught.
#include <gmock/gmock.h>
#include <malloc.h>

#include "flood.h"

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
struct Flood : testing::TestWithParam<bool>, Flooding {
  static constexpr size_t kMemory = 32 * kMiB;

  void endure(uint32_t rounds, uint32_t address_step = 1) {
    const size_t before = heap_in_use();
    size_t most = 0;
    size_t frames = 0;
    play({.rounds = rounds, .address_step = address_step}, [&](const Frame& frame, bool of_attack) {
      const Verdict verdict = sensor.worker().process(frame);
      EXPECT_TRUE(!of_attack || verdict == Verdict::forward);
      if (of_attack || ++frames % 8192 == 0) most = std::max(most, heap_in_use());
      for (const std::string& record : std::exchange(sensor.records, {})) {
        if (record.starts_with("anomaly")) last_anomaly = record;
      }
    });
    EXPECT_LE(most, before + kMemory);
    EXPECT_THAT(sensor.sids(), testing::UnorderedElementsAreArray(sids));
  }

  Sensor sensor{rules(), {"memory=32mb", GetParam() ? "inline=true" : "inline=false"}};
  std::string last_anomaly;
};
INSTANTIATE_TEST_SUITE_P(Trust, Flood, testing::Bool());

TEST_P(Flood, HalfOpenFlows) {
  pattern.ip(tcp_packet(stranger, victim, {.flags = flags::kSyn}));
  endure(100'000);
  EXPECT_GT(sensor.counters.value("flow.evicted"), 50'000);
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
