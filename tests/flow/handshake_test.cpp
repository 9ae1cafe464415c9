#include <gmock/gmock.h>

#include "sensor.h"

namespace weir::test {
namespace {

using flags::kAck, flags::kRst, flags::kSyn;

/// A sensor that follows only what it saw begin, as Suricata's default does.
struct Handshake : testing::Test {
  void syn(Direction direction, uint8_t more_flags = 0, std::string_view data = {}, int64_t shift = 0) {
    Segment segment = tcp.segment(direction, data, shift - 1);
    segment.flags = kSyn | more_flags;
    if (more_flags == 0) segment.acknowledgment = 0;
    tcp.put(direction, segment);
  }
  void expect_dialogue() {
    tcp.client("ask").server("answer");
    EXPECT_EQ(sensor.watch().text[kUp], "ask");
    EXPECT_EQ(sensor.text[kDown], "answer");
    EXPECT_TRUE(sensor.last.established);
    EXPECT_EQ(sensor.last.flow->server.port, 80);
  }
  /// What a sensor with other settings makes of the same frames.
  std::unique_ptr<Sensor> seen_by(const flow::Settings& settings) const {
    auto other = std::make_unique<Sensor>(settings);
    for (const Frame& frame : sensor.traffic.frames()) other->process(frame);
    return other;
  }

  Sensor sensor{{.midstream = false}};
  Connection tcp{sensor.traffic};
};

TEST_F(Handshake, IsEstablishedOnlyAfterItsLastAck) {
  tcp.connect();
  EXPECT_FALSE(sensor.watch().last.established);
  EXPECT_EQ(flow::state_name(*sensor.last.flow), "established");
  expect_dialogue();
}

TEST_F(Handshake, LastAckMayBeMissed) {
  syn(kUp);
  syn(kDown, kAck);
  tcp.server("220 hello");
  EXPECT_EQ(sensor.watch().text[kDown], "220 hello");
}

TEST_F(Handshake, SplitInFour) {
  syn(kUp);
  syn(kDown);
  syn(kUp, kAck);
  tcp.ack(kDown);
  expect_dialogue();
}

TEST_F(Handshake, SplitInFive) {
  syn(kUp);
  tcp.ack(kDown);
  syn(kDown);
  syn(kUp, kAck);
  tcp.ack(kDown);
  expect_dialogue();
}

TEST_F(Handshake, SimultaneousOpen) {
  syn(kUp);
  syn(kDown);
  syn(kUp, kAck);
  syn(kDown, kAck);
  expect_dialogue();
  EXPECT_THAT(seen_by({.is_inline = true})->dropped, testing::IsEmpty());
}

TEST_F(Handshake, TheAnswerShowsWhichSynWasTaken) {
  syn(kUp);
  syn(kUp, 0, {}, 5'000'000);
  syn(kDown, kAck, {}, 9'000'000);
  syn(kDown, kAck);
  tcp.ack(kUp);
  expect_dialogue();
}

TEST_F(Handshake, SynAckForAnotherSynIsRefused) {
  syn(kUp);
  Segment forged = tcp.segment(kDown, {}, 777);
  forged.flags |= kSyn;
  forged.acknowledgment += 50;
  tcp.put(kDown, forged);
  syn(kDown, kAck);
  expect_dialogue();
  EXPECT_TRUE(sensor.saw("stream.3whs_synack_with_wrong_ack"));
  EXPECT_THAT(seen_by({.is_inline = true})->dropped, testing::ElementsAre(2));
}

TEST_F(Handshake, DataOnTheSynStartsTheStream) {
  tcp.connect("a").client("sk");
  EXPECT_EQ(sensor.watch().text[kUp], "ask");
}

TEST_F(Handshake, DeclinedDataThatIsSentAgainComesOnce) {
  syn(kUp, 0, "as");
  syn(kDown, kAck);
  expect_dialogue();
}

TEST_F(Handshake, DeclinedDataCannotHideWhatReplacesIt) {
  syn(kUp, 0, "good");
  syn(kDown, kAck);
  tcp.client("evil");
  EXPECT_EQ(sensor.watch().text[kUp], "good<4>evil");
  EXPECT_THAT(seen_by({.is_inline = true})->dropped, testing::ElementsAre(3));
}

TEST_F(Handshake, MissedOneIsPickedUpOnlyWithMidstream) {
  tcp.client("ask").server("answer");
  EXPECT_EQ(sensor.watch().dialogue, "");
  EXPECT_FALSE(sensor.last.established || sensor.last.reassembled);
  const auto other = seen_by({});
  EXPECT_EQ(other->dialogue, "askanswer");
  EXPECT_TRUE(other->last.flow->midstream);
}

TEST_F(Handshake, SynAckAloneTellsWhoTheServerIs) {
  syn(kDown, kAck);
  tcp.ack(kUp).client("ask");
  const auto other = seen_by({});
  EXPECT_EQ(other->text[kUp], "ask");
  EXPECT_FALSE(other->last.flow->midstream);
}

TEST_F(Handshake, OneSideAloneIsFollowedWhenAskedAndCounted) {
  syn(kUp);
  tcp.client("0123456789", {.size = 1, .acknowledged = false})
      .advance(kUp, 1)
      .client("a", {.acknowledged = false});
  sensor.traffic.wait(std::chrono::seconds(4));
  tcp.client("b", {.acknowledged = false});
  EXPECT_EQ(sensor.watch().text[kUp], "");
  const auto other = seen_by({.midstream = false, .async_oneside = true});
  EXPECT_EQ(other->text[kUp], "0123456789<1>ab");
  EXPECT_EQ(other->counters.value("tcp.one_sided"), 1);
}

TEST_F(Handshake, ReversedFlowKeepsItsStreams) {
  tcp.connect().client("a").put(kUp, tcp.segment(kUp, "c", 1));
  sensor.tracker.reverse(*sensor.watch().last.flow);
  tcp.client("b", {.acknowledged = false});
  EXPECT_EQ(sensor.watch().text[kDown], "bc");
  EXPECT_EQ(sensor.last.flow->client.port, 80);
  EXPECT_EQ(sensor.last.flow->traffic[kDown].packets, 5);
}

TEST_F(Handshake, ResetClosesOnlyAtTheNextSequenceNumber) {
  Segment stray = tcp.connect().segment(kUp, {}, 100);
  stray.flags = kRst | kAck;
  tcp.put(kUp, stray);
  EXPECT_EQ(flow::state_name(*sensor.watch().last.flow), "established");
  tcp.reset();
  EXPECT_EQ(flow::state_name(*sensor.watch().last.flow), "closed");
}

TEST_F(Handshake, ResetThatTheReceiverNeverSawHidesNothing) {
  Segment reset = tcp.connect().segment(kUp, "not data");
  reset.flags = kRst | kAck;
  tcp.put(kUp, reset);
  expect_dialogue();
  EXPECT_TRUE(sensor.saw("stream.rst_with_data"));
  EXPECT_TRUE(sensor.saw("stream.suspected_rst_inject"));
  EXPECT_EQ(flow::state_name(*sensor.last.flow), "established");
}

TEST_F(Handshake, DataAfterAResetOneCountsOnlyIfTheServerTakesIt) {
  syn(kUp);
  syn(kDown, kAck);
  tcp.reset().client("ask", {.acknowledged = false});
  const auto unanswered = seen_by({});
  unanswered->tracker.end_all();
  EXPECT_EQ(unanswered->text[kUp], "");
  tcp.server("answer");
  EXPECT_EQ(sensor.watch().dialogue, "askanswer");
}

TEST_F(Handshake, AClientMayStartAgainBeforeItsLastAck) {
  syn(kUp);
  syn(kDown, kAck);
  tcp.initial_sequences(900'000'000, 5).connect();
  expect_dialogue();
  EXPECT_THAT(seen_by({.is_inline = true})->dropped, testing::IsEmpty());
}

TEST_F(Handshake, RefusedSynMayBeTriedAgain) {
  syn(kUp);
  tcp.reset(kDown);
  EXPECT_EQ(flow::state_name(*sensor.watch().last.flow), "closed");
  tcp.connect();
  expect_dialogue();
}

TEST_F(Handshake, PortsMayBeReusedAfterAClose) {
  tcp.connect().client("one").close().initial_sequences(900'000'000, 5).connect().client("two");
  EXPECT_EQ(sensor.watch().text[kUp], "one$two");
  ASSERT_EQ(sensor.ended.size(), 1);
  EXPECT_EQ(sensor.ended[0].ending, flow::Ending::reused);
  EXPECT_NE(sensor.ended[0].id, sensor.last.flow->id);
}

TEST_F(Handshake, SynOnAnOpenConnectionStartsAnotherOnlyIfAnswered) {
  tcp.connect().client("one");
  syn(kUp, 0, {}, 77'000'000);
  tcp.client("two");
  EXPECT_THAT(sensor.watch().ended, testing::IsEmpty());
  tcp.initial_sequences(900'000'000, 5).connect().client("three");
  EXPECT_EQ(sensor.watch().text[kUp], "onetwothree");
  EXPECT_EQ(sensor.ended.size(), 1);
  EXPECT_THAT(seen_by({.is_inline = true})->dropped, testing::IsEmpty());
}

}  // namespace
}  // namespace weir::test
