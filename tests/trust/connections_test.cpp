// Odd connections give the ordinary one's alerts, each once.
#include <gmock/gmock.h>

#include "attack.h"

namespace weir::test {
namespace {

/// The parameter is whether the sensor is inline.
struct OddConnection : testing::TestWithParam<bool>, Attack {
  void expect_attack() {
    Sensor sensor(rules(), {GetParam() ? "inline=true" : "inline=false"});
    EXPECT_THAT(sensor.run(traffic), testing::UnorderedElementsAreArray(sids));
  }
  /// The request is cut inside its marker, and `between` goes there.
  void interrupt(const std::function<void()>& between) {
    const size_t cut = request.find("LOAD");
    tcp.connect().client(request.substr(0, cut));
    between();
    tcp.client(request.substr(cut)).server(response).close();
  }

  Traffic traffic;
  Connection tcp{traffic};
};
INSTANTIATE_TEST_SUITE_P(Trust, OddConnection, testing::Bool());

TEST_P(OddConnection, AllOfTheRequestOnTheSyn) {
  tcp.connect(request).server(response).close();
  expect_attack();
}

TEST_P(OddConnection, PartOfTheRequestOnTheSyn) {
  tcp.connect(request.substr(0, 12)).client(request.substr(12)).server(response).close();
  expect_attack();
}

TEST_P(OddConnection, EachAckCapturedBeforeItsData) {
  tcp.connect();
  for (const auto& [direction, bytes] : {std::pair(kUp, request), std::pair(kDown, response)}) {
    for (size_t at = 0; at < bytes.size(); at += 20) {
      const Segment data = tcp.segment(direction, bytes.substr(at, 20));
      tcp.advance(direction, data.payload.size()).ack(opposite(direction)).put(direction, data);
    }
  }
  tcp.close();
  expect_attack();
}

TEST_P(OddConnection, ClientOnPort53) {
  Connection(traffic, "192.168.1.10:53", "203.0.113.5:40000")
      .connect()
      .client(request)
      .server(response)
      .close();
  expect_attack();
}

TEST_P(OddConnection, ClientOnPort80WithoutAHandshake) {
  Connection(traffic, "192.168.1.10:80", "203.0.113.5:40000").client(request).server(response).close();
  expect_attack();
}

TEST_P(OddConnection, PickedUpAtAPacketOfTheServer) {
  tcp.ack(kDown).client(request).server(response).close();
  expect_attack();
}

TEST_P(OddConnection, OneByteASegmentInAnyOrder) {
  for (const Order order : {Order::forward, Order::reversed, Order::shuffled}) {
    traffic.frames().clear();
    tcp.connect()
        .client(request, {.size = 1, .order = order})
        .server(response, {.size = 1, .order = order})
        .close();
    expect_attack();
  }
}

TEST_P(OddConnection, SequenceNumbersThatWrap) {
  tcp.initial_sequences(0xffffffe4, 0xfffffff0).connect();
  tcp.client(request, {.size = 5, .order = Order::reversed}).server(response, {.size = 50}).close();
  expect_attack();
}

TEST_P(OddConnection, OverlappingAndDuplicatedSegments) {
  tcp.connect();
  for (const auto& [direction, bytes] : {std::pair(kUp, request), std::pair(kDown, response)}) {
    for (size_t at = bytes.size(); at-- > 0;)
      tcp.put(direction, tcp.segment(direction, bytes.substr(at, 13), at));
    tcp.send(direction, bytes);
  }
  tcp.close();
  expect_attack();
}

TEST_P(OddConnection, ReversedOverlappingAndDuplicatedFragments) {
  for (const auto& [client, server] :
       {std::pair("10.0.0.1:999", "10.0.0.2:80"), std::pair("[fd00::1]:999", "[fd00::2]:80")}) {
    traffic.frames().clear();
    Connection fragmented(traffic, client, server);
    fragmented.connect();
    for (const auto& [direction, bytes] : {std::pair(kUp, request), std::pair(kDown, response)}) {
      const std::string packet = fragmented.packet(direction, fragmented.segment(direction, bytes));
      const std::vector<std::string> small = fragments(packet, 8);
      traffic.ip(fragments(packet, 24)[1]);
      for (auto part = small.rbegin(); part != small.rend(); ++part) traffic.ip(*part).ip(*part);
      fragmented.advance(direction, bytes.size());
    }
    fragmented.close();
    expect_attack();
  }
}

TEST_P(OddConnection, InsertedSegmentWithABadChecksum) {
  interrupt([&] {
    Segment planted = tcp.segment(kUp, "DAY ");
    planted.bad_checksum = true;
    tcp.put(kUp, planted);
  });
  expect_attack();
}

TEST_P(OddConnection, InsertedSegmentsOutsideTheWindow) {
  interrupt([&] {
    tcp.put(kUp, tcp.segment(kUp, "DAY ", 1 << 30)).put(kUp, tcp.segment(kUp, "DAY ", -(1 << 30)));
  });
  expect_attack();
}

TEST_P(OddConnection, InvalidResets) {
  interrupt([&] {
    for (const bool has_bad_checksum : {false, true}) {
      Segment reset = tcp.segment(kUp, {}, has_bad_checksum ? 0 : 12345);
      reset.flags = flags::kRst;
      reset.bad_checksum = has_bad_checksum;
      tcp.put(kUp, reset);
    }
  });
  expect_attack();
}

TEST_P(OddConnection, ResetThatNeverArrives) {
  interrupt([&] { tcp.reset(); });
  expect_attack();
}

TEST_P(OddConnection, SynInTheMiddle) {
  interrupt([&] { tcp.put(kUp, {.sequence = 42, .flags = flags::kSyn}); });
  expect_attack();
}

TEST_P(OddConnection, UrgentByte) {
  interrupt([&] {
    Segment urgent = tcp.segment(kUp, "!");
    urgent.flags |= flags::kUrg;
    urgent.urgent_pointer = 1;
    tcp.put(kUp, urgent).advance(kUp, 1);
  });
  expect_attack();
}

struct Blocking : testing::Test, Attack {
  /// The indexes of the frames that were dropped.
  std::vector<size_t> dropped() {
    std::vector<size_t> indexes;
    for (size_t i = 0; i < sensor.feed(traffic).verdicts.size(); ++i) {
      if (sensor.verdicts[i] != Verdict::forward) indexes.push_back(i);
    }
    return indexes;
  }
  size_t last() const { return traffic.frames().size() - 1; }

  Traffic traffic;
  Connection tcp{traffic};
  Sensor sensor{rules("drop"), {"inline"}};
};

TEST_F(Blocking, ThePacketThatMakesAMatchDeliverableIsDropped) {
  tcp.connect().client(request, {.size = 4, .order = Order::reversed, .acknowledged = false});
  EXPECT_THAT(dropped(), testing::ElementsAre(last()));
}

TEST_F(Blocking, ARetransmissionCannotSwapInTheAttack) {
  tcp.connect().put(kUp, tcp.segment(kUp, http_get("/" + std::string(27, 'a'))));
  tcp.put(kUp, tcp.segment(kUp, request));
  EXPECT_THAT(dropped(), testing::ElementsAre(last()));
}

TEST_F(Blocking, ADroppedFragmentCannotBeSentAgain) {
  Sensor datagrams(rule("udp", R"(content:"0123456789";)", 1, "drop"), {"inline"});
  const auto parts = fragments(udp_packet(endpoint("10.0.0.1:1"), endpoint("10.0.0.2:2"), "0123456789"), 16);
  traffic.ip(parts[0]).ip(parts[1]).ip(parts[1]);
  EXPECT_THAT(datagrams.feed(traffic).verdicts,
              testing::ElementsAre(Verdict::forward, Verdict::drop, Verdict::drop));
}

}  // namespace
}  // namespace weir::test
