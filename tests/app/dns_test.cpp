#include "talk.h"

namespace weir::test {
namespace {

TEST(Dns, GivesNamesToRulesAndRecordsToTheLog) {
  Talk talk({.port = 53, .udp = true});
  talk.client(dns_query()).server(dns_answer());
  EXPECT_THAT(talk.asked("dns.query"), ElementsAre("www.example.com"));
  EXPECT_THAT(talk.answered("dns.answers.rrname"),
              ElementsAre("www.example.com", "cdn.example.com", "example.com"));
  EXPECT_THAT(talk.answered("dns.rrtype"), ElementsAre("5", "1", "16"));
  EXPECT_EQ(talk.records["dns"].at(0),
            R"({"dns":{"version":3,"type":"request","tx_id":0,"id":4660,"flags":"100","rd":true,"opcode":0,)"
            R"("rcode":"NOERROR","queries":[{"rrname":"www.example.com","rrtype":"A"}]}})");
  EXPECT_EQ(talk.logged("dns", "/dns/grouped").at(1),
            R"({"A":["192.0.2.1"],"CNAME":["cdn.example.com"],"TXT":["a","bc"]})");
  EXPECT_EQ(talk.logged("dns", "/dns/answers/3/rdata").at(1), "bc");
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

TEST(Dns, RunsOverTcpOnAnyPort) {
  however_cut([](Talk& talk) {
    talk.client(sized(2, dns_query()) + sized(2, dns_query())).server(sized(2, dns_answer()));
    EXPECT_THAT(talk.logged("dns", "/dns/type"), ElementsAre("request", "request", "response"));
  });
}

TEST(Dns, FindsItsPlaceAfterAGap) {
  Talk talk({.port = 53});
  talk.client(sized(2, dns_query()))
      .lose(Direction::to_server, 5)
      .client(std::string(30, '\xff'))
      .client(sized(2, dns_query()));
  EXPECT_EQ(talk.asked("dns.query").size(), 2U);
}

TEST(Dns, AnAnswerSeenFirstTurnsTheFlowRound) {
  Talk talk({.udp = true});
  EXPECT_TRUE(talk.client(dns_answer()).reversed);
  EXPECT_THAT(talk.answered("dns.rcode"), ElementsAre("0"));
}

TEST(Dns, JunkSentFirstHidesNothing) {
  Talk talk({.port = 53, .udp = true});
  EXPECT_THAT(talk.client("junk").client(dns_query()).asked("dns.query"), ElementsAre("www.example.com"));
}

TEST(Dns, ItsRelativesKeepTheirOwnNames) {
  EXPECT_EQ(Talk({.port = 5353, .udp = true}).client(dns_query()).protocol(), "mdns");
  EXPECT_EQ(Talk({.port = 137, .udp = true}).client(dns_query()).protocol(), "failed");
}

TEST(Dns, NamesThatLoopOrRunOnAreCutAndReported) {
  std::string endless;
  for (int i = 0; i < 100; ++i) endless += "\x20" + std::string(32, 'a');
  const std::pair<std::string, std::string> cases[] = {{"\1a\xc0\x0e", "infinite_loop"},
                                                       {"\1a\xc0\x0c", "too_many_labels"},
                                                       {endless + '\0', "name_too_long"}};
  for (const auto& [name, anomaly] : cases) {
    Talk talk({.port = 53, .udp = true});
    talk.client(unhex("0001 0100 0002 0000 0000 0000") + name + unhex("0001 0001") + dns_question());
    EXPECT_THAT(talk.asked("dns.query"),
                ElementsAre(::testing::SizeIs(::testing::Le(1025U)), "www.example.com"));
    EXPECT_THAT(talk.anomalies, ElementsAre(anomaly));
    EXPECT_THAT(talk.logged("dns", "/dns/queries/0/rrname_truncated"), ElementsAre("true"));
  }
}

TEST(Dns, ABrokenTailDoesNotHideTheQuestion) {
  Talk talk({.port = 53, .udp = true});
  talk.client(unhex("1234 0100 0001 0001 0000 0000") + dns_question() + "\x7f");
  EXPECT_THAT(talk.asked("dns.query"), ElementsAre("www.example.com"));
  EXPECT_THAT(talk.anomalies, ElementsAre("malformed_data"));
}

}  // namespace
}  // namespace weir::test
