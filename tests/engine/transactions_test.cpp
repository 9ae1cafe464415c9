#include <gmock/gmock.h>

#include "sensor.h"

namespace weir::test {
namespace {

Traffic fetch(const std::string& response, size_t segment_size = 1460,
              const std::string& request = http_get()) {
  Traffic traffic;
  Connection(traffic).connect().client(request, {segment_size}).server(response, {segment_size}).close();
  return traffic;
}

TEST(Transactions, ARuleFiresOnceInEachWhateverTheCuts) {
  const std::string rules =
      rule("http", R"(http.uri; content:"/a b"; http.user_agent; content:"bot";)", 1) +
      rule("http", R"(http.uri; content:"/a"; http.header_names; content:!"Agent";)", 2);
  for (const size_t size : {1, 7, 1460}) {
    const std::string bot = http_get("/x/../a%20b", "User-Agent: bot\r\n");
    Sensor sensor(rules);
    EXPECT_EQ(sensor.run(fetch("", size, bot + bot + http_get("/a"))).size(), 3U) << size;
    EXPECT_THAT(sensor.sids(), testing::UnorderedElementsAre(1, 1, 2));
    EXPECT_THAT(sensor.alerts[0].members, testing::HasSubstr(R"("hostname":"www.example")"));
  }
}

TEST(Transactions, OneSegmentMayReleaseMoreThanAPacketsShareOfAlerts) {
  std::string requests;
  for (int i = 0; i < 300; ++i) requests += http_get("/attack");
  Traffic traffic;
  Connection(traffic).connect().client(requests, {.order = Order::reversed});
  EXPECT_EQ(Sensor(rule("http", R"(http.uri; content:"attack";)")).run(traffic).size(), 300U);
}

TEST(Transactions, FieldsPayloadAndBodyCombine) {
  const std::string rules =
      rule("http", R"(http.stat_code; content:"200"; file.data; content:"needle";)", 1) +
      rule("http", R"(http.stat_code; content:"404"; file.data; content:"needle";)", 2) +
      rule("http", R"(content:"Host|3a| www"; http.method; content:"GET";)", 3) +
      rule("http", R"(http.referer; absent;)", 4);
  EXPECT_THAT(Sensor(rules).run(fetch(gzip_response("a needle"), 5)), testing::UnorderedElementsAre(1, 3, 4));
}

TEST(Transactions, ABitSetByTheBodyReachesARuleOnTheHeadersOfTheSamePacket) {
  const std::string rules = rule("http", R"(http.stat_code; content:"200"; flowbits:isset,seen;)", 1) +
                            rule("http", R"(file.data; content:"needle"; flowbits:set,seen; noalert;)", 2);
  EXPECT_EQ(Sensor(rules).run(fetch(http_response("a needle"))), Sids{1});
}

struct BodyForm {
  bool compressed;
  size_t segment_size;
  std::vector<std::string> settings;
};

class Bodies : public testing::TestWithParam<BodyForm> {
 protected:
  static Sids alerts_for(const std::string& rules, const std::string& page) {
    const BodyForm& form = GetParam();
    return Sensor(rules, form.settings)
        .run(fetch(form.compressed ? gzip_response(page) : http_response(page), form.segment_size));
  }
};

INSTANTIATE_TEST_SUITE_P(Forms, Bodies,
                         testing::Values(BodyForm{false, 1460, {}}, BodyForm{false, 333, {"inline"}},
                                         BodyForm{true, 1460, {}}, BodyForm{true, 1460, {"match.coin=false"}},
                                         BodyForm{true, 97, {"inline"}}));

TEST_P(Bodies, AMarkerIsFoundOnceWhereverItLies) {
  for (const size_t at : {0, 16'380, 32'765, 65'536, 300'000}) {
    const std::string page = prose(at) + "FIRST" + prose(9000, 2) + "SECOND FIRST SECOND";
    EXPECT_EQ(alerts_for(rule("http", R"(file.data; content:"FIRST"; content:"SECOND"; distance:0;)"), page),
              Sids{1})
        << at;
  }
}

TEST_P(Bodies, PositionsCountFromTheStartOfTheBody) {
  const std::string rules = rule("http", R"(file.data; content:"MZ"; depth:2;)", 1) +
                            rule("http", R"(file.data; content:"MZ"; offset:65536; depth:2;)", 2) +
                            rule("http", R"(file.data; content:"MZ"; pcre:"/^MZ/";)", 3) +
                            rule("http", R"(file.data; content:"END"; endswith;)", 4) +
                            rule("http", R"(file.data; content:"END"; bsize:65541;)", 5) +
                            rule("http", R"(file.data; content:"STOP"; endswith;)", 6);
  std::string page = prose(16'384) + "MZ" + prose(16'378) + "STOP" + prose(32'768) + "MZEND";
  EXPECT_THAT(alerts_for(rules, page), testing::UnorderedElementsAre(2, 4, 5));
}

TEST_P(Bodies, TheRestOfARuleMayComeAfterItsLiterals) {
  const std::string page = prose(20'000) + "MARKER" + prose(3000, 2) + "12345" + prose(40'000, 3);
  EXPECT_EQ(alerts_for(rule("http", R"(file.data; content:"MARKER"; pcre:"/\d{5}/R";)"), page), Sids{1});
}

TEST(Transactions, PassivelyANegationWaitsForTheRestOfTheBody) {
  const std::string rules = rule("http", R"(file.data; content:"MARKER"; content:!"HARMLESS";)");
  EXPECT_EQ(Sensor(rules).run(fetch(http_response("MARKER" + prose(20'000) + "HARMLESS"))), Sids{});
  EXPECT_EQ(Sensor(rules).run(fetch(http_response("MARKER" + prose(20'000)))), Sids{1});
}

TEST(Transactions, TheAlertShowsTheInflatedBytes) {
  Sensor sensor(rule("http", R"(file.data; content:"needle"; nocase;)"));
  ASSERT_EQ(sensor.run(fetch(gzip_response(prose(70'000) + "NEEDLE" + prose(500)))), Sids{1});
  EXPECT_EQ(sensor.alerts[0].buffer, "file.data");
  EXPECT_EQ(sensor.alerts[0].matched, "NEEDLE");
  EXPECT_EQ(sensor.alerts[0].offset, 70'000U);
  EXPECT_TRUE(sensor.alerts[0].inflated);
}

TEST(Transactions, InAFileAStalledGzipBodyIsInspectedOnceOtherTrafficShowsThatTimeHasPassed) {
  using std::chrono::milliseconds;
  for (const milliseconds pause : {milliseconds(500), milliseconds(2000)}) {
    Traffic traffic;
    Connection(traffic)
        .connect()
        .client(http_get())
        .server(gzip_response("needle" + prose(9000)).substr(0, 600));
    traffic.wait(pause).udp("10.9.9.9:1", "10.9.9.8:2", "x");
    Sensor sensor(rule("http", R"(file.data; content:"needle";)"));
    EXPECT_EQ(sensor.feed(traffic).sids(), pause < milliseconds(1000) ? Sids{} : Sids{1});
  }
}

TEST(Transactions, LiveAStalledGzipBodyIsInspectedAtTheNextTick) {
  const std::string response = gzip_response("needle" + prose(9000));
  Traffic traffic;
  Connection(traffic).connect().client(http_get()).server(response.substr(0, 600));
  Sensor sensor(rule("http", R"(file.data; content:"needle";)"), {"live"});
  sensor.feed(traffic).worker().tick(traffic.now());
  EXPECT_EQ(sensor.sids(), Sids{1});
}

}  // namespace
}  // namespace weir::test
