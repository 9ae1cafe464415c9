#include <gmock/gmock.h>

#include "sensor.h"

namespace weir::test {
namespace {

using namespace std::chrono_literals;

std::vector<uint64_t> frames_of(const Sensor& sensor) {
  std::vector<uint64_t> frames;
  frames.reserve(sensor.alerts.size());
  for (const Sensor::SeenAlert& alert : sensor.alerts) frames.push_back(alert.frame);
  return frames;
}

Traffic datagrams(std::initializer_list<std::string_view> payloads, Duration apart = {}) {
  Traffic traffic;
  for (const std::string_view payload : payloads)
    traffic.udp("10.0.0.1:1000", "10.0.0.2:2000", payload).wait(apart);
  return traffic;
}

TEST(Actions, ThresholdsUseFixedWindowsOfPacketTime) {
  const std::pair<std::string_view, std::vector<uint64_t>> cases[] = {
      {"threshold:type limit, track by_src, count 2, seconds 45;", {1, 2, 6, 7}},
      {"threshold:type threshold, track by_dst, count 2, seconds 45;", {2, 4, 7}},
      {"threshold:type both, track by_rule, count 2, seconds 45;", {2, 7}},
      {"detection_filter:track by_src, count 2, seconds 45;", {3, 4, 5, 8}},
      {"threshold:type backoff, track by_flow, count 1, multiplier 2;", {1, 2, 4, 8}}};
  for (const auto& [option, frames] : cases) {
    Sensor sensor(rule("udp", R"(content:"x"; )" + std::string(option)));
    const Traffic traffic = datagrams({"x", "x", "x", "x", "x", "x", "x", "x"},
                                      option.starts_with("threshold:type backoff") ? 0s : 10s);
    sensor.run(traffic);
    EXPECT_EQ(frames_of(sensor), frames) << option;
  }
}

TEST(Actions, SettersRunBeforeReadersThroughAChain) {
  const std::string rules = rule("udp", R"(content:"x"; flowbits:isset,c;)", 1) +
                            rule("udp", R"(content:"x"; flowbits:isset,b; flowbits:set,c;)", 2) +
                            rule("udp", R"(content:"x"; flowbits:isset,a; flowbits:set,b;)", 3) +
                            rule("udp", R"(content:"x"; flowbits:set,a;)", 4);
  EXPECT_EQ(Sensor(rules).run(datagrams({"x"})), (Sids{4, 3, 2, 1}));
}

TEST(Actions, FlowIntsCountAndHostBitsExpire) {
  const std::string rules =
      rule("udp", R"(content:"x"; flowint:tries,+,1; noalert;)", 1) +
      rule("udp", R"(content:"x"; flowint:tries,==,2; xbits:set,bad,track ip_src,expire 15;)", 2) +
      rule("udp", R"(content:"y"; xbits:isset,bad,track ip_src;)", 3);
  Sensor sensor(rules);
  EXPECT_EQ(sensor.run(datagrams({"y", "x", "x", "y", "y"}, 10s)), (Sids{2, 3}));
  EXPECT_EQ(frames_of(sensor), (std::vector<uint64_t>{3, 4}));
}

TEST(Actions, PassOverrulesItsPacketAndForAStreamTheRestOfTheFlow) {
  const std::string rules =
      rule("ip", R"(content:"bad";)", 1, "drop") + rule("ip", R"(content:"trusted";)", 2, "pass");
  EXPECT_EQ(Sensor(rules).run(datagrams({"trusted bad", "bad"})), Sids{1});
  Traffic traffic;
  Connection(traffic).connect().client("trusted bad").client("bad");
  EXPECT_EQ(Sensor(rules).run(traffic), Sids{});
}

TEST(Actions, DropHoldsBackThePacketThatCompletesAMatchAndAllAfterIt) {
  Traffic traffic;
  Connection(traffic)
      .connect()
      .client(http_get())
      .server(gzip_response(prose(20'000) + "NEEDLE" + prose(20'000, 2)), {200})
      .close();
  const std::string rules = rule("http", R"(file.data; content:"NEEDLE";)", 1, "drop");
  Sensor sensor(rules, {"inline"});
  ASSERT_EQ(sensor.run(traffic), Sids{1});
  EXPECT_TRUE(sensor.alerts[0].blocked);
  const uint64_t hit = sensor.alerts[0].frame;
  EXPECT_LT(hit, traffic.frames().size() * 2 / 3);
  for (size_t i = 0; i < sensor.verdicts.size(); ++i)
    EXPECT_EQ(sensor.verdicts[i], i + 1 < hit ? Verdict::forward : Verdict::drop);

  Sensor passive(rules);
  ASSERT_EQ(passive.run(traffic), Sids{1});
  EXPECT_FALSE(passive.alerts[0].blocked);
  EXPECT_THAT(passive.verdicts, testing::Each(Verdict::forward));
}

TEST(Actions, ARuleOnPacketsDropsNoMoreThanThose) {
  Traffic traffic;
  Connection(traffic).connect().client(http_get()).server(http_response("ok"));
  Sensor sensor(rule("http", "dsize:0;", 1, "drop"), {"inline"});
  EXPECT_EQ(sensor.run(traffic), (Sids{1, 1}));
  EXPECT_EQ(std::count(sensor.verdicts.begin(), sensor.verdicts.end(), Verdict::drop), 2);
}

TEST(Actions, ALimitSparesTheLogButStillDrops) {
  Sensor sensor(
      rule("udp", R"(content:"x"; threshold:type limit, track by_src, count 1, seconds 60;)", 1, "reject"),
      {"inline"});
  EXPECT_EQ(sensor.run(datagrams({"x", "y", "x"})), Sids{1});
  EXPECT_EQ(sensor.verdicts, (std::vector{Verdict::reject_source, Verdict::forward, Verdict::reject_source}));
}

TEST(Actions, TheFramesAroundAnAlertAreSaved) {
  Sensor sensor(rule("udp", R"(content:"x"; tag:session,2,packets;)"), {"outputs.pcap-log.frames-before=2"});
  sensor.run(datagrams({"1", "2", "3", "x", "5", "6", "7"}));
  EXPECT_EQ(sensor.saved_frames, (std::vector<uint64_t>{2, 3, 5, 6}));
}

TEST(Reload, BitsThresholdsAndHalfSeenMatchesCarryOver) {
  const std::string limited =
      rule("tcp", R"(content:"again"; threshold:type limit, track by_src, count 1, seconds 60;)", 2);
  const std::string page = gzip_response("FIRST" + prose(9000) + "SECOND");
  Traffic traffic;
  Connection raw(traffic, "10.0.0.1:1000", "10.0.0.2:2000");
  Connection web(traffic);
  raw.connect().client("login again, then att");
  web.connect().client(http_get()).server(page.substr(0, 900));
  Sensor sensor(rule("tcp", R"(content:"login"; flowbits:set,in; noalert;)", 1) + limited +
                    rule("http", R"(file.data; content:"other";)", 5),
                {"inline"});
  sensor.feed(traffic);

  sensor.reload(
      rule("tcp", R"(content:"then"; content:"attack"; flowbits:isset,in;)", 3) + limited +
      rule("http", R"(http.stat_code; content:"200"; file.data; content:"FIRST"; content:"SECOND";)", 4));
  raw.client("ack again");
  web.server(page.substr(900));
  EXPECT_EQ(sensor.run(traffic), (Sids{2, 3, 4}));
}

}  // namespace
}  // namespace weir::test
