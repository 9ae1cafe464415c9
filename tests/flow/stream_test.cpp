#include <gmock/gmock.h>

#include <random>

#include "sensor.h"

namespace weir::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

/// Each story is told to a passive sensor and to an inline one.
struct EitherMode : testing::TestWithParam<bool> {
  Sensor sensor{{.is_inline = GetParam()}};
  Connection tcp{sensor.traffic};
};
INSTANTIATE_TEST_SUITE_P(Streams, EitherMode, testing::Bool());

struct Passive : testing::Test {
  Sensor sensor;
  Connection tcp{sensor.traffic};
};

struct Inline : testing::Test {
  Sensor sensor{{.is_inline = true, .max_backlog = 64 * kKiB}};
  Connection tcp{sensor.traffic};
};

TEST_P(EitherMode, DeliversBothDirectionsAndTheirEnds) {
  tcp.connect().client("ask").server("answer").close();
  sensor.watch();
  EXPECT_EQ(sensor.text[kUp], "ask$");
  EXPECT_EQ(sensor.text[kDown], "answer$");
  EXPECT_THAT(sensor.anomalies, IsEmpty());
  EXPECT_THAT(sensor.dropped, IsEmpty());
  EXPECT_EQ(flow::tcp_state_name(*sensor.last.flow), "closed");
  EXPECT_EQ(flow::stream_size(*sensor.last.flow, kDown), 7);
}

TEST_F(Passive, DataInOrderIsDeliveredAtOnceWithoutACopy) {
  tcp.connect().client("hello", {.acknowledged = false});
  sensor.watch();
  ASSERT_EQ(sensor.last.chunks.size(), 1);
  EXPECT_EQ(sensor.last.chunks[0].data.data(), sensor.traffic.frames().back().bytes.last(5).data());
  EXPECT_EQ(sensor.segments.used(), 0);
}

TEST_P(EitherMode, AnyCutOrderAndOverlapGivesTheSameBytes) {
  for (uint32_t seed = 0; seed < 150; ++seed) {
    std::mt19937 random(seed);
    std::string text(1 + random() % 400, ' ');
    for (char& each : text) each = static_cast<char>('a' + random() % 26);
    std::vector<std::pair<size_t, size_t>> cuts;
    for (size_t at = 0; at < text.size(); at += cuts.back().second) cuts.emplace_back(at, 1 + random() % 30);
    for (int extra = 0; extra < 20; ++extra) cuts.emplace_back(random() % text.size(), 1 + random() % 90);
    std::shuffle(cuts.begin(), cuts.end(), random);

    Sensor fresh({.is_inline = GetParam()});
    Connection wrapping(fresh.traffic);
    wrapping.initial_sequences(0xffffffff - seed, 7).connect();
    for (const auto& [at, size] : cuts) wrapping.put(kUp, wrapping.segment(kUp, text.substr(at, size), at));
    wrapping.advance(kUp, text.size()).close();
    ASSERT_EQ(fresh.watch().text[kUp], text + "$") << "seed " << seed;
    ASSERT_THAT(fresh.dropped, IsEmpty());
  }
}

TEST_P(EitherMode, LongShuffledTransferIsWhole) {
  std::string text;
  for (int i = 0; text.size() < 600'000; ++i) text += std::to_string(i);
  tcp.connect().server(text, {.order = Order::shuffled});
  EXPECT_TRUE(sensor.watch().text[kDown] == text);
  EXPECT_THAT(sensor.anomalies, IsEmpty());
}

TEST_P(EitherMode, AcknowledgedHoleBecomesAGapBeforeTheReply) {
  tcp.connect().client("one").advance(kUp, 4).client("two").server("reply");
  EXPECT_EQ(sensor.watch().text[kUp], "one<4>two");
  EXPECT_EQ(sensor.dialogue, "onetworeply");
  EXPECT_TRUE(sensor.saw("stream.reassembly_seq_gap"));
}

TEST_F(Passive, AcknowledgedHoleIsGivenUpAfterAMoment) {
  tcp.connect().advance(kDown, 2).server("late");
  EXPECT_EQ(sensor.watch().text[kDown], "");
  sensor.traffic.wait(200ms);
  tcp.server("r");
  EXPECT_EQ(sensor.watch().text[kDown], "<2>later");
}

TEST_F(Passive, AckCapturedBeforeItsDataLosesNothing) {
  tcp.connect().advance(kUp, 6).ack(kDown);
  tcp.put(kUp, tcp.segment(kUp, "def", -3)).put(kUp, tcp.segment(kUp, "abc", -6));
  EXPECT_EQ(sensor.watch().text[kUp], "abcdef");
}

TEST_F(Passive, DataThatComesAfterItsGapIsLeftToPacketRules) {
  tcp.connect().advance(kUp, 3).client("def").server("reply").put(kUp, tcp.segment(kUp, "abc", -6));
  EXPECT_FALSE(sensor.watch().last.reassembled);
}

TEST_P(EitherMode, WhatWaitsBehindAHoleIsDeliveredAtTheEnd) {
  tcp.connect().put(kUp, tcp.segment(kUp, "tail", 10));
  EXPECT_EQ(sensor.watch().text[kUp], "");
  sensor.tracker.end_all();
  EXPECT_EQ(sensor.text[kUp], "<10>tail");
}

TEST_P(EitherMode, LostTailIsAGapBeforeTheEnd) {
  tcp.connect().server("head").advance(kDown, 9).close(kDown);
  EXPECT_EQ(sensor.watch().text[kDown], "head<9>$");
}

TEST_P(EitherMode, SegmentWithABadChecksumIsLeftOut) {
  Segment planted = tcp.connect().segment(kUp, "fake");
  planted.bad_checksum = true;
  sensor.traffic.ip(tcp.packet(kUp, tcp.segment(kUp, "fake")).replace(10, 2, "no"));
  tcp.put(kUp, planted).client("real");
  EXPECT_EQ(sensor.watch().text[kUp], "real");
  EXPECT_EQ(sensor.counters.value("tcp.invalid_checksum"), 2);
}

TEST_F(Passive, SegmentsTheReceiverDiscardsAreLeftOut) {
  tcp.connect().put(kUp, tcp.segment(kUp, "far", 70000));
  Segment wrong_ack = tcp.segment(kUp, "ack?");
  wrong_ack.acknowledgment += 1 << 30;
  Segment no_ack = tcp.segment(kUp, "none");
  no_ack.flags = 0;
  tcp.put(kUp, wrong_ack).put(kUp, no_ack).client("real");
  sensor.watch().tracker.end_all();
  EXPECT_EQ(sensor.text[kUp], "real");
  EXPECT_TRUE(sensor.saw("stream.est_packet_out_of_window"));
  EXPECT_TRUE(sensor.saw("stream.est_invalid_ack"));
}

TEST_F(Passive, OldTimestampIsLeftOutAndAPlantedOneDoesNotBlind) {
  const auto send = [&](Direction direction, uint8_t flags, std::string_view data, uint32_t stamp) {
    Segment segment = tcp.segment(direction, data, (flags & flags::kSyn) != 0 ? -1 : 0);
    segment.flags = flags;
    segment.options = unhex("0101080a") + big_endian(uint64_t{stamp} << 32, 8);
    tcp.put(direction, segment);
  };
  send(kUp, flags::kSyn, "", 1000);
  send(kDown, flags::kSyn | flags::kAck, "", 50);
  send(kUp, flags::kAck, "old", 900);
  send(kUp, flags::kAck, "new", 1001);
  EXPECT_EQ(sensor.watch().text[kUp], "new");

  tcp.advance(kUp, 3);
  send(kUp, flags::kAck, "", 900000);
  send(kUp, flags::kAck, "a", 1002);
  tcp.advance(kUp, 2).ack(kDown);
  send(kUp, flags::kAck, "seen", 1003);
  tcp.server("reply");
  EXPECT_EQ(sensor.watch().text[kUp], "new<2>seen");
}

TEST_P(EitherMode, RecoversFromMissingMoreThanAWindow) {
  tcp.connect().server("a").advance(kDown, 100'000'000).server("b").server("c").client("?");
  EXPECT_THAT(sensor.watch().text[kDown], testing::MatchesRegex("a<1000000[0-9]+>b?c"));
  EXPECT_THAT(sensor.dropped, IsEmpty());
}

TEST_P(EitherMode, UrgentByteIsTakenOut) {
  Segment later = tcp.connect().segment(kUp, "a!ck", 4);
  Segment first = tcp.segment(kUp, "att!");
  later.flags = first.flags = flags::kAck | flags::kUrg;
  later.urgent_pointer = 2;
  first.urgent_pointer = 4;
  tcp.put(kUp, later).put(kUp, first);
  EXPECT_EQ(sensor.watch().text[kUp], "attack");

  Sensor in_line({.urgent = flow::Urgent::in_line});
  for (const Frame& frame : sensor.traffic.frames()) in_line.process(frame);
  EXPECT_EQ(in_line.text[kUp], "att!a!ck");
}

TEST_F(Passive, ContradictingSegmentWinsOnlyIfItStartsEarlier) {
  tcp.connect().put(kUp, tcp.segment(kUp, "XXX", 2)).put(kUp, tcp.segment(kUp, "YYYY", 2));
  EXPECT_FALSE(sensor.watch().last.reassembled);
  tcp.put(kUp, tcp.segment(kUp, "ZZ", 1)).put(kUp, tcp.segment(kUp, "a"));
  EXPECT_EQ(sensor.watch().text[kUp], "aZZXXY");
  EXPECT_TRUE(sensor.saw("stream.reassembly_overlap_different_data"));
}

TEST(Streams, PassiveSensorComparesRetransmissionsWhenAsked) {
  Sensor sensor({.check_overlaps = true});
  Connection tcp(sensor.traffic);
  tcp.connect().put(kUp, tcp.segment(kUp, "good")).put(kUp, tcp.segment(kUp, "evil"));
  EXPECT_FALSE(sensor.watch().last.reassembled);
  EXPECT_TRUE(sensor.saw("stream.reassembly_overlap_different_data"));
}

TEST_F(Inline, RetransmissionWithOtherBytesIsDroppedHoweverItIsCut) {
  tcp.connect().put(kUp, tcp.segment(kUp, "harm")).put(kUp, tcp.segment(kUp, "less", 4));
  tcp.put(kUp, tcp.segment(kUp, "rmle", 2)).put(kUp, tcp.segment(kUp, "mful!!!", 3));
  tcp.put(kUp, tcp.segment(kUp, "held", 20)).put(kUp, tcp.segment(kUp, "..help", 18));
  EXPECT_THAT(sensor.watch().dropped, ElementsAre(7, 9));
  EXPECT_EQ(sensor.text[kUp], "harmless");
  EXPECT_EQ(sensor.last_payload, "..held");
}

TEST_F(Inline, KeepAliveWithAnArbitraryBytePasses) {
  tcp.connect().client("data").put(kUp, tcp.segment(kUp, "?", -1));
  EXPECT_THAT(sensor.watch().dropped, IsEmpty());
  EXPECT_THAT(sensor.anomalies, IsEmpty());
}

TEST_F(Inline, ThePacketThatFillsAHoleCarriesAllBehindIt) {
  tcp.connect().client("attack", {.size = 2, .order = Order::reversed, .acknowledged = false});
  sensor.watch();
  EXPECT_EQ(sensor.last.chunks.size(), 3);
  EXPECT_EQ(sensor.text[kUp], "attack");
}

TEST_F(Inline, NeitherTimeNorVolumeMakesItGiveUpAHole) {
  tcp.connect().ack(kDown);
  for (int i = 0; i < 100; ++i) {
    tcp.put(kUp, tcp.segment(kUp, std::string(1000, 'x'), 1 + i * 1000));
    sensor.traffic.wait(1s);
  }
  EXPECT_EQ(sensor.watch().text[kUp], "");
  EXPECT_GT(sensor.dropped.size(), 30);
  tcp.put(kUp, tcp.segment(kUp, "!"));
  EXPECT_FALSE(sensor.watch().last.must_drop);
  EXPECT_THAT(sensor.text[kUp], testing::StartsWith("!xxx"));
}

TEST_F(Inline, VolumeDoesNotMakeItForgetWhatIsUnacknowledged) {
  tcp.connect().ack(kDown).client(std::string(200'000, 'x'), {.acknowledged = false});
  tcp.put(kUp, tcp.segment(kUp, "evil", -200'000));
  EXPECT_TRUE(sensor.watch().last.must_drop);
}

TEST_F(Inline, DataAfterAFinIsDropped) {
  Segment fin = tcp.connect().segment(kUp, "bye");
  fin.flags |= flags::kFin;
  tcp.put(kUp, fin).put(kUp, tcp.segment(kUp, "more", 3));
  EXPECT_EQ(sensor.watch().text[kUp], "bye$");
  EXPECT_TRUE(sensor.last.must_drop);
}

TEST_F(Passive, FinThatTheReceiverNeverSawClosesNothing) {
  Segment fin = tcp.connect().client("at").segment(kUp);
  fin.flags |= flags::kFin;
  tcp.put(kUp, fin).client("tack");
  EXPECT_EQ(sensor.watch().text[kUp], "attack");
  EXPECT_EQ(flow::tcp_state_name(*sensor.last.flow), "established");
}

TEST(Streams, PassiveSensorGivesUpAHoleAtTheLimit) {
  Sensor sensor({.max_backlog = 64 * kKiB});
  Connection tcp(sensor.traffic);
  tcp.connect().ack(kDown).advance(kUp, 1).client(std::string(100'000, 'x'), {.acknowledged = false});
  EXPECT_TRUE(sensor.watch().text[kUp] == "<1>" + std::string(100'000, 'x'));
  EXPECT_TRUE(sensor.saw("stream.reassembly_insert_limit"));
}

TEST(Streams, DepthEndsAStreamAndLeavesTheRestToPacketRules) {
  Sensor sensor({.depth = 5});
  Connection(sensor.traffic).connect().client("abcdefghi", {.size = 3, .acknowledged = false});
  EXPECT_EQ(sensor.watch().text[kUp], "abcde$");
  EXPECT_FALSE(sensor.last.reassembled);
  EXPECT_TRUE(sensor.saw("stream.reassembly_depth_reached"));
}

TEST_F(Passive, WhatTheSnapLengthCutIsAGap) {
  tcp.connect().client("abcdefghijkl", {.size = 6, .acknowledged = false});
  Frame& frame = sensor.traffic.frames()[3];
  frame.bytes = frame.bytes.first(frame.bytes.size() - 4);
  EXPECT_EQ(sensor.watch().text[kUp], "ab<4>ghijkl");
}

}  // namespace
}  // namespace weir::test
