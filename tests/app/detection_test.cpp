#include "talk.h"

namespace weir::test {
namespace {

TEST(Protocols, TheTableKeepsItsPromises) {
  ASSERT_LE(app::protocols().size(), 64U);
  EXPECT_EQ(app::find_protocol("failed"), app::kFailed);
  EXPECT_EQ(app::find_protocol("gopher"), app::kUnknown);
  for (const app::Protocol& protocol : app::protocols()) {
    std::set<std::string_view> names;
    for (const app::Field& field : protocol.fields) names.insert(field.name);
    EXPECT_EQ(names.size(), protocol.fields.size()) << protocol.name;
    EXPECT_LE(names.size(), 64U);
    EXPECT_FALSE(names.contains(""));
  }
}

TEST(Detection, NamesProtocolsByTheirFirstBytes) {
  struct Case {
    std::string_view name;
    std::string first;
    uint16_t port = 4444;
    bool udp = false;
  };
  const Case cases[] = {
      {"http", "SEARCH /x HTTP/1.1\r\n"},
      {"sip", "OPTIONS sip:a@b SIP/2.0\r\n"},
      {"http2", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"},
      {"imap", "a1 CAPABILITY\r\n"},
      {"rfb", "RFB 003.008\n"},
      {"mqtt", unhex("10 0c 0004") + "MQTT\4"},
      {"rdp", unhex("0300 000b 06e0 0000 0000 00"), 3389},
      {"telnet", unhex("fffd03"), 23},
      {"krb5", unhex("0000000a 6a08 3006 a103 020105 00"), 88},
      {"ldap", unhex("300c 020101 6007"), 389},
      {"nfs", unhex("80000028 00000001 00000000 00000002 000186a3")},
      {"ntp", "\x23" + std::string(47, 0), 123, true},
      {"dhcp", "\1" + std::string(235, 0) + unhex("63825363"), 67, true},
      {"snmp", unhex("3026 020101 0406"), 161, true},
      {"ike", std::string(17, 1) + "\x20" + std::string(10, 1), 500, true},
      {"tftp", "\0\1file\0octet\0"s, 69, true},
      {"quic", unhex("c3 00000001") + std::string(1200, 'x'), 443, true},
      {"bittorrent-dht", "d1:ad2:id20:abcdefghij0123456789e1:q4:ping", 6881, true},
      {"failed", "\x23" + std::string(47, 0), 124, true},
      {"", "GET%00 / HTTP/1.1\r\n"},
  };
  Sensor sensor;
  for (const Case& each : cases) {
    Talk talk({.port = each.port, .udp = each.udp, .sensor = &sensor});
    EXPECT_EQ(talk.client(each.first).protocol(), each.name);
  }
}

TEST(Detection, FailsOnlyWhenBothDirectionsHave) {
  Talk talk;
  EXPECT_EQ(talk.client("just some words, then more\n").protocol(), "");
  EXPECT_EQ(talk.server("and some others in reply\n").protocol(), "failed");
}

TEST(Detection, OneDirectionSpeaksForBoth) {
  however_cut([](Talk& talk) {
    talk.client("g3t /odd HTTP/1.0\r\n\r\n").server("HTTP/1.0 200 OK\r\n\r\n").end();
    EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("/odd"));
    EXPECT_THAT(talk.logged("http", "/http/status"), ElementsAre("200"));
  });
}

TEST(Detection, UserAfterAPop3GreetingIsNotFtp) {
  Talk talk;
  EXPECT_EQ(talk.server("+OK ready\r\n").client("USER me\r\n").protocol(), "pop3");
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

TEST(Detection, DirectionsThatDisagreeAreAnEvent) {
  Talk talk;
  talk.client("GET / HTTP/1.0\r\n\r\n").server("SSH-2.0-x\r\n");
  EXPECT_EQ(talk.conversation.protocol(Direction::to_client), app::find_protocol("ssh"));
  EXPECT_THAT(talk.anomalies, Contains("applayer_mismatch_protocol_both_directions"));
}

TEST(Detection, AnAnswerInNoKnownProtocolIsAnEvent) {
  Talk talk;
  EXPECT_EQ(talk.client("GET / HTTP/1.0\r\n\r\n").server("<html>").protocol(), "http");
  EXPECT_THAT(talk.anomalies, Contains("applayer_detect_protocol_only_one_direction"));
}

TEST(Detection, TurnsAFlowRoundOnlyIfItsEndsWereAGuess) {
  Talk guessed({.midstream = true});
  EXPECT_THAT(guessed.client("HTTP/1.0 200 OK\r\n\r\n").answered("http.stat_code"), ElementsAre("200"));
  EXPECT_TRUE(guessed.reversed);
  Talk known;
  EXPECT_FALSE(known.client("HTTP/1.0 200 OK\r\n\r\n").reversed);
}

TEST(Detection, PicksUpInTheMiddleOfADownload) {
  Talk talk({.cut = 1000, .midstream = true});
  talk.server(std::string(200 * kKiB, 'z'))
      .client("GET /next HTTP/1.0\r\n\r\n")
      .server("HTTP/1.0 200 OK\r\n\r\nok")
      .end();
  EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("/next"));
  EXPECT_THAT(talk.downloads(), ElementsAre("ok"));
}

TEST(Detection, KeepsLittleOfAFlowThatItDoesNotKnow) {
  Talk talk({.cut = 1460});
  EXPECT_EQ(talk.client(std::string(kMiB, 'z')).protocol(), "failed");
  EXPECT_LT(talk.sensor.budget.used(), 100 * kKiB);
  talk.server("nor is this known to anyone");
  EXPECT_LT(talk.sensor.budget.used(), kKiB);
}

}  // namespace
}  // namespace weir::test
