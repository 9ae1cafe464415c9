#include <gmock/gmock.h>

#include <ctime>
#include <random>

#include "eve.h"
#include "events.h"
#include "fast.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

using test::alert_of;
using test::origin_of;
using testing::HasSubstr;

template <typename Event>
std::string eve_line(const Event& event, const EveSettings& settings = {}) {
  std::string line;
  EveEncoder(settings, "", {}).append(line, event);
  return line;
}

TEST(Eve, AnAlertHasSuricatasFields) {
  event::Alert alert = alert_of(9, "a \"quoted\"\nmessage");
  alert.origin.frame_number = 4;
  alert.origin.vlan = {5, 6, 0};
  alert.origin.app_protocol = "http";
  alert.signature.category = "Misc";
  alert.signature.metadata = "tag b, created_at 2010_07_30, tag a a, bare";
  alert.direction = Direction::to_client;
  alert.transaction_id = 0;
  alert.flow_start = from_micros(1714979288'000000);
  alert.traffic[Direction::to_server] = {.packets = 3, .bytes = 200};
  const auto members = [](JsonWriter& json) { json.begin_object("http").field("url", "/").end_object(); };
  alert.members = members;
  std::string line;
  const std::string interfaces[] = {"eth0"};
  EveEncoder({}, "edge", interfaces).append(line, alert);
  EXPECT_EQ(
      line,
      R"({"timestamp":"2024-05-06T07:08:09.000123+0000","flow_id":77,"in_iface":"eth0","pcap_cnt":4,)"
      R"("event_type":"alert","vlan":[5,6],"src_ip":"128.232.110.120","src_port":34855,)"
      R"("dest_ip":"66.35.250.204","dest_port":80,"proto":"TCP","ip_v":4,)"
      R"("community_id":"1:LQU9qZlK+B5F3KDmev6m5PMibrg=","tx_id":0,"alert":{"action":"allowed","gid":1,)"
      R"("signature_id":9,"rev":2,"signature":"a \"quoted\"\nmessage","category":"Misc","severity":3,)"
      R"("metadata":{"created_at":["2010_07_30"],"tag":["b","a a"]}},"http":{"url":"/"},"app_proto":"http",)"
      R"("direction":"to_client","flow":{"pkts_toserver":3,"pkts_toclient":0,"bytes_toserver":200,)"
      R"("bytes_toclient":0,"start":"2024-05-06T07:08:08.000000+0000","src_ip":"66.35.250.204",)"
      R"("src_port":80,"dest_ip":"128.232.110.120","dest_port":34855},"host":"edge"})"
      "\n");
}

TEST(Eve, AnAlertCarriesPayloadAndPacketOnlyWhenAsked) {
  event::Alert alert = alert_of(1);
  const Frame frame{.bytes = as_bytes("abc")};
  alert.frame = &frame;
  alert.payload = as_bytes("a\x01\xffz-cut");
  alert.origin.source_mac = event::MacAddress{0, 1, 2, 3, 4, 0xff};
  alert.origin.destination_mac = event::MacAddress{};
  EXPECT_THAT(eve_line(alert), testing::EndsWith("\"severity\":3}}\n"));
  const std::string line = eve_line(
      alert,
      {.ethernet = true, .payload = true, .payload_printable = true, .packet = true, .payload_size = 4});
  EXPECT_THAT(line, HasSubstr(R"("ether":{"src_mac":"00:01:02:03:04:ff","dest_mac":"00:00:00:00:00:00"})"));
  EXPECT_THAT(line, HasSubstr(R"("payload":"YQH/eg==","payload_printable":"a..z","stream":0,"packet":"YWJj",)"
                              R"("packet_info":{"linktype":1}})"));
}

TEST(Eve, ARuleWithATargetNamesBothParties) {
  event::Alert alert = alert_of(1);
  alert.target_is_source = true;
  EXPECT_THAT(eve_line(alert), HasSubstr(R"("source":{"ip":"66.35.250.204","port":80},)"
                                         R"("target":{"ip":"128.232.110.120","port":34855}})"));
}

TEST(Eve, AFlowHasItsCountsAndTcpFlags) {
  event::Flow flow{.origin = origin_of("[2001:db8::1]:1", "[::2]:2"),
                   .start = from_micros(900'000),
                   .end = from_micros(2'100'000),
                   .state = "closed",
                   .reason = "timeout",
                   .tcp_state = "closed"};
  flow.traffic[Direction::to_server] = {.packets = 1, .bytes = UINT64_MAX, .tcp_flags = 0x02};
  flow.traffic[Direction::to_client] = {.packets = 2, .bytes = 3, .tcp_flags = 0x14};
  const std::string line = eve_line(flow);
  EXPECT_THAT(line, HasSubstr(R"("src_ip":"2001:0db8:0000:0000:0000:0000:0000:0001","src_port":1,)"));
  EXPECT_THAT(line, HasSubstr(R"("bytes_toserver":18446744073709551615,)"));
  EXPECT_THAT(line, HasSubstr(R"("age":2,"state":"closed","reason":"timeout","alerted":false},"tcp":{)"
                              R"("tcp_flags":"16","tcp_flags_ts":"02","tcp_flags_tc":"14","syn":true,)"
                              R"("rst":true,"ack":true,"state":"closed"}})"));
}

TEST(Eve, OnlyProtocolsWithPortsShowPorts) {
  event::Record record{.origin = origin_of("1.2.3.4:0", "10.0.100.9:0", ip::kIcmp), .type = "drop"};
  record.origin.icmp_type = 8;
  EXPECT_THAT(eve_line(record),
              HasSubstr(R"("src_ip":"1.2.3.4","dest_ip":"10.0.100.9","proto":"ICMP","ip_v":4,)"
                        R"("icmp_type":8,"icmp_code":0,)"));
  record.origin.protocol = 99;
  EXPECT_THAT(eve_line(record), HasSubstr(R"("proto":"099")"));
  record.origin.has_addresses = false;
  EXPECT_THAT(eve_line(record), testing::EndsWith("\"event_type\":\"drop\"}\n"));
}

TEST(Eve, StatsNestByDots) {
  const CounterReading readings[] = {{.name = "a.b", .value = 1},
                                     {.name = "a.b-c", .value = 2},
                                     {.name = "a.b.d", .value = 3},
                                     {.name = "e.f.g", .value = 4},
                                     {.name = "h", .value = 5}};
  std::string text;
  JsonWriter json(text);
  write_nested(json, readings);
  EXPECT_EQ(text, R"("a":{"b":{"total":1,"d":3},"b-c":2},"e":{"f":{"g":4}},"h":5)");
}

// The expected values are tshark's, with its Community ID dissector.
TEST(CommunityId, AgreesWithOtherTools) {
  const auto id = [](event::Origin origin, uint8_t icmp_type = 0, uint16_t seed = 0) {
    origin.icmp_type = icmp_type;
    return std::string(CommunityIds(seed).of(origin));
  };
  EXPECT_EQ(id(origin_of("66.35.250.204:80", "128.232.110.120:34855")), "1:LQU9qZlK+B5F3KDmev6m5PMibrg=");
  EXPECT_EQ(id(origin_of("66.35.250.204:80", "128.232.110.120:34855"), 0, 1),
            "1:3V71V58M3Ksw/yuFALMcW0LAHvc=");
  EXPECT_EQ(id(origin_of("[2001:db8::2]:53", "[2001:db8::1]:999", ip::kUdp)),
            "1:1JUs7SDORJCgxLGhdWfSteqkKQg=");
  EXPECT_EQ(id(origin_of("10.0.0.2:0", "10.0.0.1:0", ip::kIcmp), 8), "1:E5tNYkCqpM09ZPfoLcq+JJj0QuQ=");
  EXPECT_EQ(id(origin_of("10.0.0.1:0", "10.0.0.2:0", ip::kIcmp), 0), "1:E5tNYkCqpM09ZPfoLcq+JJj0QuQ=");
  EXPECT_EQ(id(origin_of("10.0.0.2:0", "10.0.0.1:0", ip::kIcmp), 11), "1:c5iqfdGYsNWhMJVcYXWPNWbpnKs=");
  EXPECT_EQ(id(origin_of("10.0.0.2:0", "10.0.0.1:0", 46)), "1:dCjRyIB3edOtrQeRTaUbPd5raRE=");
}

TEST(CommunityId, RememberedValuesEqualFreshOnes) {
  std::mt19937 random(1);
  CommunityIds remembering(0);
  for (int i = 0; i < 3000; ++i) {
    const event::Origin origin{.source = {Address::v4(random() % 8), static_cast<uint16_t>(random() % 8)},
                               .destination = {Address::v4(random() % 8), 80},
                               .protocol = random() % 2 == 0 ? ip::kTcp : ip::kUdp};
    ASSERT_EQ(remembering.of(origin), CommunityIds(0).of(origin));
  }
}

TEST(FastLog, IsOneLineWhateverTheMessage) {
  event::Alert alert = alert_of(9, "two\nlines\x1b[0m");
  alert.blocked = true;
  std::string line;
  append_fast_line(line, alert);
  EXPECT_EQ(
      line,
      "05/06/2024-07:08:09.000123  [Drop] [**] [1:9:2] two\\x0alines\\x1b[0m [**] [Classification: (null)] "
      "[Priority: 3] {TCP} 128.232.110.120:34855 -> 66.35.250.204:80\n");
}

TEST(JsonSpeedUps, AWordAtATimeEqualsAByteAtATime) {
  const auto inner = [](std::string_view text) {
    std::string out;
    JsonWriter(out).value(text);
    return out.substr(1, out.size() - 2);
  };
  for (int byte = 0; byte < 256; ++byte) {
    for (size_t at = 0; at < 17; ++at) {
      const std::string one(1, static_cast<char>(byte));
      const std::string before(at, '~');
      const std::string after(17 - at, ' ');
      ASSERT_EQ(inner(std::string(before).append(one).append(after)),
                std::string(before).append(inner(one)).append(after));
    }
  }
}

TEST(JsonSpeedUps, KeysAndValuesOfAnyLengthAreWhole) {
  for (std::string text; text.size() < 200; text += 'x') {
    std::string out;
    JsonWriter(out).field(text, text).field(text, text);
    const std::string member = std::string("\"").append(text).append("\":\"").append(text).append("\"");
    ASSERT_EQ(out, std::string(member).append(",").append(member));
  }
}

TEST(JsonSpeedUps, TimestampsEqualStrftime) {
  std::mt19937 random(2);
  for (int i = 0; i < 2000; ++i) {
    const time_t seconds = random();
    std::tm parts{};
    char text[32];
    std::strftime(text, sizeof text, "%FT%T", gmtime_r(&seconds, &parts));
    ASSERT_EQ(format_timestamp(from_micros(seconds * 1'000'000 + 90'807)),
              std::string(text) + ".090807+0000");
  }
}

}  // namespace
}  // namespace weir::output
