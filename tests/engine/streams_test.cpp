#include <gtest/gtest.h>

#include "sensor.h"

namespace weir::test {
namespace {

TEST(Streams, AMatchIsFoundOnceHoweverItIsCut) {
  const std::string rules = rule("tcp", R"(content:"attack";)", 1) +
                            rule("tcp", R"(content:"HELO"; depth:4; content:"dawn"; distance:0;)", 2) +
                            rule("tcp", R"(content:"at"; pcre:"/^ d.wn/R";)", 3);
  for (size_t size = 1; size < 30; ++size) {
    for (const Order order : {Order::forward, Order::reversed, Order::shuffled}) {
      Traffic traffic;
      Connection(traffic).connect().client("HELO we attack at dawn, so be ready", {size, order}).close();
      Sids sids = Sensor(rules).run(traffic);
      std::sort(sids.begin(), sids.end());
      EXPECT_EQ(sids, (Sids{1, 2, 3})) << size;
    }
  }
}

TEST(Streams, ARepeatAlertsAgainAndARetransmissionDoesNot) {
  Traffic traffic;
  Connection connection(traffic);
  connection.connect().client("one attack").client("quiet");
  connection.put(Direction::to_server, connection.segment(Direction::to_server, "one attack", -15));
  connection.client("another att").client("ack");
  EXPECT_EQ(Sensor(rule("tcp", R"(content:"attack";)")).run(traffic), (Sids{1, 1}));
}

TEST(Streams, ARepeatThatIsCutInItsShorterContentAlertsToo) {
  Traffic traffic;
  Connection(traffic)
      .connect()
      .server("Content-Type: text/plain, Content-Type: t")
      .server("ext/html")
      .server("quiet");
  EXPECT_EQ(Sensor(rule("tcp", R"(content:"Content-Type:"; content:"text/"; within:12;)")).run(traffic),
            (Sids{1, 1}));
}

TEST(Streams, DepthCountsFromEachTurn) {
  Traffic traffic;
  Connection(traffic)
      .connect()
      .client("hello")
      .server("yes?")
      .client("RU")
      .client("N it")
      .server("no")
      .client("a RUN");
  EXPECT_EQ(Sensor(rule("tcp", R"(content:"RUN"; depth:3;)")).run(traffic), Sids{1});
}

TEST(Streams, AnEarlierMessageDoesNotSatisfyOrSpoilALaterRule) {
  Traffic traffic;
  Connection(traffic)
      .connect()
      .client("secret, signed")
      .server("ok")
      .client("login")
      .server("ok")
      .client("more");
  const std::string rules = rule("tcp", R"(content:"login"; flowbits:set,in; noalert;)", 1) +
                            rule("tcp", R"(content:"secret"; flowbits:isset,in;)", 2) +
                            rule("tcp", R"(content:"login"; content:!"signed";)", 3);
  EXPECT_EQ(Sensor(rules).run(traffic), Sids{3});
}

TEST(Streams, WhenMemoryIsShortIdleStreamsKeepTheirLastBytesAndTheirFlows) {
  Traffic traffic;
  Connection slow(traffic);
  slow.connect().server("?").client(prose(5000) + "att");
  for (uint16_t port = 1; port <= 600; ++port) {
    Connection(traffic, {address("10.0.0.1"), port}, endpoint("10.0.0.2:7"))
        .connect()
        .server("?")
        .client(std::string(5000, '.'));
  }
  slow.client("ack");
  Sensor sensor(rule("tcp", R"(content:"attack";)"), {"memory=16MiB", "outputs.pcap-log.frames-before=0"});
  EXPECT_EQ(sensor.run(traffic), Sids{1});
  EXPECT_GT(sensor.counters.value("detect.windows_trimmed"), 0U);
  EXPECT_EQ(sensor.counters.value("flow.evicted"), 0U);
}

TEST(Streams, NothingMatchesAcrossAGap) {
  Traffic traffic;
  Connection(traffic)
      .connect()
      .client("att")
      .advance(Direction::to_server, 9)
      .client("ack, and an attack")
      .close();
  Sensor sensor(rule("tcp", R"(content:"attack";)") + rule("tcp", R"(content:"attack,";)", 2));
  EXPECT_EQ(sensor.run(traffic), Sids{1});
}

TEST(Streams, APacketRuleSeesSegmentsAlone) {
  Traffic traffic;
  Connection(traffic).connect().client("att").client("ack").client("attack");
  Sensor sensor(rule("tcp-pkt", R"(content:"attack";)"));
  ASSERT_EQ(sensor.run(traffic), Sids{1});
  EXPECT_EQ(sensor.alerts[0].frame, traffic.frames().size() - 1);
}

TEST(Streams, ARuleForAProtocolSeesTheBytesFromBeforeItWasKnown) {
  Traffic traffic;
  Connection(traffic).connect().client(http_get(), {.size = 1});
  EXPECT_EQ(Sensor(rule("http", R"(content:"GE";)")).run(traffic), Sids{1});
}

}  // namespace
}  // namespace weir::test
