#include "sample.h"

namespace weir::archive {
namespace {

using testing::HasSubstr;

std::string complaint_about(std::string_view filter) {
  try {
    parse_filter(filter);
  } catch (const FilterError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Filter, MeansWhatNfdumpMeans) {
  event::FlowRecord flow = contact("10.4.5.6", "192.168.1.9", 445, 0);
  flow.last_ms += 2000;
  flow.packets = 10;
  flow.bytes = 3000;
  flow.tcp_flags = 0x12;
  for (const char* filter : {"",
                             "any",
                             "# only a comment",
                             "src net 10.4.0.0/16 and dst port 445",
                             "NET 10.4/16",
                             "net 10.4.0.0 255.255.0.0",
                             "host 192.168.1.9",
                             "ip in [1.1.1.1, 10.0.0.0/8]",
                             "src and dst port > 444",
                             "port in [ 80 445 ]",
                             "port=445",
                             "proto TCP && !proto udp",
                             "port 1 and port 2 or port 445",
                             "flags AS and not flags F",
                             "flags 0x12",
                             "flags S and not flags FRPU",
                             "bytes 3k",
                             "duration >= 2000",
                             "pps 5",
                             "bps 12000",
                             "bpp 300",
                             "inet",
                             "dst port != 80\r\n\tand any",
                             "host 10.4.5.1-10.4.5.9",
                             "port\302\240445",
                             "not port < 0"}) {
    EXPECT_TRUE(matches(parse_filter(filter), flow)) << filter;
  }
  for (const char* filter :
       {"src port 445", "not port 445", "src and dst net 10/8", "port 1 and (port 2 or port 445)",
        "not port 1 and port 2", "flags X", "not flags AFRPU", "not not flags AR", "ipv6", "icmp-type 1",
        "port in []", "sid 1", "bytes > 18446744073709551615", "net 2001:db8::/32"}) {
    EXPECT_FALSE(matches(parse_filter(filter), flow)) << filter;
  }
}

TEST(Filter, AMistakeGetsACaret) {
  EXPECT_EQ(complaint_about("src net 10.4.0.0/16 and dst prot 445"),
            "unknown word 'prot'; did you mean 'proto'?\n"
            "  src net 10.4.0.0/16 and dst prot 445\n"
            "                              ^~~~");
  EXPECT_EQ(complaint_about("port 80 and\n(port 70000)"),
            "line 2: expected a number from 0 to 65535, found '70000'\n"
            "  (port 70000)\n"
            "        ^~~~~");
  EXPECT_EQ(complaint_about("(port 80 \n"),
            "expected 'and', 'or' or ')', but the filter ends\n  (port 80 \n          ^");
}

TEST(Filter, AComplaintNamesTheCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"10.0.0.1", "write 'host 10.0.0.1'"},
      {"tcp", "write 'proto tcp'"},
      {"host 10.0.0", "expected an IP address"},
      {"net 10.0.0.0/33", "/0 to /32"},
      {"port 80 port 81", "expected 'and' or 'or'"},
      {"mpls label1 5", "does not store nfdump's 'mpls'"},
      {"out bytes 5", "no 'out bytes'"},
      {"flags SQ", "a flag is one of"},
      {"bytes 99999999t", "a whole number"},
      {"port in [1", "expected ']'"},
      {"\xe2\x80\x98port 80\xe2\x80\x99", "found '\xe2\x80\x98'"},
      {"port \x1b[2J", "found '\\x1b'"}};
  for (const auto& [filter, cause] : cases) EXPECT_THAT(complaint_about(filter), HasSubstr(cause));
}

TEST(Filter, DepthAndLengthAreBounded) {
  EXPECT_THAT(complaint_about(std::string(1'000'000, '(')), HasSubstr("nests more than 64 deep"));
  EXPECT_THAT(complaint_about(std::string(1'000'000, '!')), testing::SizeIs(testing::Lt(400)));
  std::string many = "any";
  for (int i = 0; i < 10'000; ++i) many += " or any";
  EXPECT_THAT(complaint_about(many), HasSubstr("more than 10000 terms"));
}

TEST(Time, IsReadInTheFormsThatPeopleAndLogsWrite) {
  const Timestamp now = from_micros(kSampleStartMs * 1000);
  const std::pair<const char*, int64_t> cases[] = {{"now", 0},
                                                   {"2h", -7'200'000},
                                                   {"2024-05-06", -25'200'000},
                                                   {"2024-05-06T07", 0},
                                                   {"2024-05-06 07:01", 60'000},
                                                   {"2024/05/06.07:00:01", 1000},
                                                   {"2024-05-06T07:00:00.25Z", 250},
                                                   {"2024-05-06T07:00:00.123456+0000", 123},
                                                   {"2024-05-06T09:30+02:30", 0},
                                                   {"2024-05-06T02:00:00-05", 0},
                                                   {"@1714978801", 1000}};
  for (const auto& [text, offset] : cases) EXPECT_EQ(parse_time(text, now), kSampleStartMs + offset) << text;
  for (const char* text :
       {"", "1714978801", "2024", "2024-02-30", "05/06/2024", "2024-05-06T25:00", "@-1", "soon"}) {
    EXPECT_THROW(parse_time(text, now), UsageError) << text;
  }
}

}  // namespace
}  // namespace weir::archive
