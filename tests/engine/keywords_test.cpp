#include <gtest/gtest.h>

#include "sensor.h"

namespace weir::test {
namespace {

using namespace std::string_view_literals;

struct PayloadCase {
  std::string_view options;
  std::string_view matching;
  std::string_view failing;
};

constexpr PayloadCase kPayloadCases[] = {
    {R"(content:"AbC"; nocase;)", "..aBc", "..ab"},
    {R"(content:"ab"; offset:2; depth:3;)", "...ab", "....ab"},
    {R"(content:"ab"; offset:2;)", "..ab", ".ab."},
    {R"(content:"ab"; startswith; content:"yz"; endswith;)", "abyzyz", "abyz."},
    {R"(content:"a"; content:"b"; distance:2; within:2;)", "a...b", "a....b"},
    {R"(content:"a"; content:"b"; within:1;)", "a.a.ab", "a.a.b"},
    {R"(content:"aa"; content:"b"; within:1;)", "aaab", "aa.b"},
    {R"(content:"cd"; content:"ab"; distance:-4; within:2;)", "abcd", "ab.cd"},
    {R"(content:"a"; content:!"b"; within:1; content:"c"; within:2;)", "ab a.c", "abc"},
    {R"(content:"a"; content:!"b";)", "a", "ba"},
    {R"(content:"a"; content:"b"; distance:0; content:"c"; within:1;)", "a b bc", "bc a b"},
    {R"(content:"id="; pcre:"/^\d+$/R";)", "id=x id=12", "id=12x"},
    {R"(pcre:"/a\d/"; content:"!"; within:1;)", "a1.a2!", "a1.!"},
    {R"(content:"a"; pcre:!"/b+c/";)", "a b c", "a bbc"},
    {R"(content:"a"; isdataat:2,relative;)", "a..", "a."},
    {R"(isdataat:2;)", "...", ".."},
    {R"(content:"a"; isdataat:!2,relative;)", "a.a.", "a.."},
    {R"(dsize:2<>4;)", "...", "...."},
    {R"(byte_test:2,=,258,1;)", ".\x01\x02", ".\x02\x01"},
    {R"(byte_test:2,=,258,1,little;)", ".\x02\x01", ".\x02"},
    {R"(byte_test:1,=,3,0,bitmask 0x30;)", "\x3f", "\x2f"},
    {R"(content:"n="; byte_test:3,>,99,0,relative,string,dec;)", "n=12 n=100", "n=99x"},
    {R"(byte_test:0,=,255,0,string,hex;)", "0xff;", "fe"},
    {R"(content:"L"; byte_jump:1,0,relative; content:"E"; within:1;)", "L\x09L\x02..E", "L\x02.E"},
    {R"(byte_jump:1,0,align,post_offset 1; content:"E"; within:1;)", "\x01.....E", "\x01.E....."},
    {R"(byte_jump:1,1,from_beginning,multiplier 2; content:"E"; within:1;)", ".\x02..E", ".\x02....E"},
    {R"(byte_extract:1,0,n; content:"E"; distance:n; within:1;)", "\x02..E", "\x03..E"},
    {R"(byte_extract:1,0,n; byte_test:1,=,n,2;)", "a.a", "a.b"},
    {R"(byte_math:bytes 1, offset 0, oper *, rvalue 2, result n; content:"E"; offset:n; depth:1;)",
     "\x02...E", "\x02.E.."},
    {R"(content:"k="; base64_decode:relative; base64_data; content:"weir";)", "k=d2Vpcg==", "k=weir"},
    {R"(content:"|00|"; depth:1; content:"|07|"; distance:2; within:1;)", "\0..\x07"sv, "\0.\x07."sv},
    {R"(udp.hdr; content:"|00 09|"; offset:4; depth:2;)", ".", ".."},
};

TEST(Keywords, EachMatchesItsPayloadAndNotTheNearMiss) {
  for (const PayloadCase& test : kPayloadCases) {
    Traffic traffic;
    traffic.udp("10.0.0.1:1000", "10.0.0.2:2000", test.failing)
        .udp("10.0.0.1:1000", "10.0.0.2:2000", test.matching);
    Sensor sensor(rule("udp", test.options));
    ASSERT_EQ(sensor.run(traffic), Sids{1}) << test.options;
    EXPECT_EQ(sensor.alerts[0].frame, 2U) << test.options;
  }
}

TEST(Keywords, HeadersChooseByAddressPortAndDirection) {
  Traffic traffic;
  traffic.udp("10.0.0.1:1000", "203.0.113.9:53", "x").udp("10.0.0.1:1000", "203.0.113.9:53", "x");
  traffic.udp("203.0.113.9:53", "10.0.0.1:1000", "x").udp("[2001:db8::1]:7", "[2001:db8::2]:9", "x");
  Sensor sensor(R"(
    alert ip any any -> 203.0.113.0/24 any (sid:1;)
    alert udp $HOME_NET any <> $EXTERNAL_NET 53 (content:"x"; sid:2;)
    alert udp any any -> any ![53,9] (flow:to_client,established; dsize:1; sid:3;)
    alert ip [2001:db8::/32,!2001:db8::2] any -> any any (sid:4;)
    alert tcp any any -> any any (sid:5;))");
  EXPECT_EQ(sensor.run(traffic), (Sids{1, 2, 2, 2, 3, 4}));
}

TEST(Keywords, RunningOutOfStepsOrBacktrackingIsAnEvent) {
  for (const auto& [options, event] :
       {std::pair(R"(content:"a"; content:"a"; within:99; content:"c"; within:1;)", "detect.step_limit"),
        {R"(pcre:"/^(a+)+$/";)", "detect.pcre_limit"}}) {
    Traffic traffic;
    traffic.udp("10.0.0.1:1", "10.0.0.2:2", std::string(1000, 'a') + "bc");
    Sensor sensor(rule("udp", options));
    EXPECT_EQ(sensor.run(traffic), Sids{});
    ASSERT_FALSE(sensor.records.empty()) << options;
    EXPECT_NE(sensor.records.back().find(event), std::string::npos) << sensor.records.back();
  }
}

TEST(Keywords, AnEtherRuleSeesFramesThatAreNotIp) {
  Traffic traffic;
  traffic.frame(unhex("020000000001 020000000002 88b5 00 3f 00"))
      .frame(unhex("020000000001 020000000002 88b5 00 3e 00"));
  Sensor sensor(rule("ether", R"(bits:"0111 1110", offset 112;)", 1, "drop"), {"inline"});
  EXPECT_EQ(sensor.run(traffic), Sids{1});
  EXPECT_EQ(sensor.verdicts, (std::vector{Verdict::drop, Verdict::forward}));
}

}  // namespace
}  // namespace weir::test
