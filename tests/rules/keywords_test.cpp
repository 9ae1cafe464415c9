#include "loading.h"

namespace weir::rules {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

template <typename T>
T last_step(std::string_view options) {
  return std::get<T>(load_one(rule_with(options)).sections.at(0).steps.back());
}

template <typename T>
T condition_of(std::string_view options) {
  return std::get<T>(load_one(rule_with(options)).conditions.at(0));
}

TEST(Keywords, LowerToSections) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {R"(content:"a|20 0d0A|\;\"\\";)", R"({"a \x0d\x0a;"\"})"},
      {R"(content: ! "a"; nocase; offset:2; depth:010;)", R"({!"a"i@2+8})"},
      {R"(content:"a"; content:"b"; distance:-2; within:5;)", R"({"a" "b"~-2+5})"},
      {R"(content:"abc"; startswith; endswith; fast_pattern:only;)", R"({"abc"@0+3$})"},
      {R"(content:"a"; isdataat:!1,relative;)", R"({"a"$})"},
      {R"(content:"a"; isdataat:!2,relative; isdataat:9;)", R"({"a" !data~2 data@9})"},
      {R"(byte_extract:1,0,n; content:"a"; within:n;)", R"({extract "a"~0+v0})"},
      // A legacy modifier takes its content along; what is relative follows it, and what is not does not.
      {R"(content:"a"; http_uri; content:"b"; content:"c"; distance:0; http_uri; nocase;)",
       R"(http.uri{"a" "c"i~0} {"b"})"},
      {R"(content:"a"; http_uri; byte_test:1,=,1,0,relative; byte_test:1,=,1,0;)",
       R"(http.uri{"a" test} {test})"},
      {R"(content:"a"; http_header; pcre:"/b/HR"; pcre:"/c/";)", R"(http.header{"a" /b/R} {/c/})"},
      {R"(uricontent:"a"; pcre:/b/U; urilen:3<>6;)", R"(http.uri{"a" /b/ size 4..5})"},
      {R"(urilen:>5,raw;)", "http.uri.raw{size 6..}"},
      {R"(file_data; content:"a"; content:"b"; http_header; nocase;)", R"(file.data{"a"} http.header{"b"i})"},
      // Naming a buffer again goes on in it, unless it has several values.
      {R"(http.uri; content:"a"; http.host; content:"b"; http.uri; content:"c"; distance:0;)",
       R"(http.uri{"a" "c"~0} http.host{"b"})"},
      {R"(dns_query; content:"a"; dns.query; content:"b";)", R"(dns.query{"a"} dns.query{"b"})"},
      {R"(http.uri; content:"a"; pkt_data; content:"b";)", R"(http.uri{"a"} {"b"})"},
      {R"(http.uri; content:"a"; url_decode; to_md5; bsize:16; http.uri; content:"b";)",
       R"(http.uri{"a" "b"} http.uri|url_decode|to_md5{size 16..16})"},
      {R"(content:"a"; http_uri; base64_decode:relative; base64_data; content:"b";)",
       R"(http.uri{"a" decode decoded "b"})"},
      {R"(http.referer; absent;)", "http.referer{}"},
      {R"(dns.rrtype:!TXT;)", "dns.rrtype{!16..16}"},
      {R"(ssl_version:sslv3,tls1.0; ssl_state:client_hello;)",
       "tls.version{768..768|769..769} tls.hello{1..1}"},
      {R"(tls_cert_notafter:<1970-01-02T00:00:01;)", "tls.cert_notafter{0..86400}"},
      {R"(fileext:"exe"; filesize:>1kb;)", R"(file.name{".exe"i$} file.size{1025..})"},
      {R"(dce_opnum:1,5-7;)", "dcerpc.opnum{1..1|5..7}"},
      {R"(dce_iface:41414141-4242-4343-4444-454545454545,>1;)",
       R"(dcerpc.iface{"AAAABBCCDDEEEEEE"@0+16 test test})"},
      {R"(sip_stat_code:4,503;)", "sip.stat_code{/^(?:4..|503)$/}"}};
  for (const auto& [options, expected] : cases) EXPECT_EQ(outline_of(options), expected) << options;
}

TEST(Keywords, WhatCannotBeHonouredIsSkippedWithItsPlace) {
  struct Case {
    std::string_view options, reason, at;
  };
  const Case cases[] = {
      {R"(contnet:"a";)", "unknown keyword", "contnet"},
      {R"(lua:x.lua;)", "unsupported keyword", "lua"},
      {R"(content:"|4|";)", "bad value", "|\";"},
      {R"(content:"a\x";)", "bad value", "\\x"},
      {R"(content:a;)", "syntax", "a;"},
      {R"(content:"a" content:"b";)", "syntax", "content:\"b\""},
      {R"(msg:"a" content:"b";)", "syntax", "content"},
      {R"(content:"a; nocase;)", "syntax", "\"a"},
      {R"(content:"abc"; depth:2;)", "conflicting keywords", "2;"},
      {R"(content:"a"; depth:2; distance:1;)", "conflicting keywords", "distance"},
      {R"(content:"a"; within:n;)", "bad value", "n;"},
      {R"(nocase;)", "conflicting keywords", "nocase"},
      {R"(content:"a"; nocase:1;)", "bad value", "1;"},
      {R"(pcre:"/a(/";)", "bad regular expression", "/\";"},
      {R"(pcre:"/(*UTF)a/";)", "bad regular expression", "a/"},
      {R"(pcre:"/a/j";)", "bad value", "j"},
      {R"(http.uri; content:"a"; tls.sni; content:"b";)", "conflicting keywords", "tls.sni"},
      {R"(http.uri; content:"a"; http_header;)", "conflicting keywords", "http_header"},
      {R"(content:"a"; http.uri;)", "conflicting keywords", "alert"},
      {R"(http.host; content:"A";)", "conflicting keywords", "alert"},
      {R"(dsize:5; http.uri; content:"a";)", "conflicting keywords", "dsize"},
      {R"(bsize:5;)", "conflicting keywords", "bsize"},
      {R"(dsize:5<>6;)", "bad value", "5<>6"},
      {R"(ttl:256;)", "bad value", "256"},
      {R"(byte_test:9,=,1,0;)", "bad value", "9,"},
      {R"(flow:to_server,to_client;)", "conflicting keywords", "to_client"},
      {R"(threshold:type limit, track by_src, count 1;)", "bad value", "type"},
      {R"(decode-event:ipv4.no_such;)", "unsupported event", "ipv4"},
      {R"(later_keyword; requires:version >= 9;)", "requirement not met", "version"},
      {R"(threshold:type limit, track by_src, count 1, seconds 1 content:"a";)", "bad value", "1 content"},
      {R"(sid:2;)", "conflicting keywords", "sid:1"}};
  for (const Case& c : cases) {
    const Diagnostic diagnostic = why_skipped(rule_with(c.options));
    EXPECT_EQ(diagnostic.reason, c.reason) << c.options << ": " << diagnostic.message;
    EXPECT_THAT(diagnostic.text.substr(diagnostic.column - 1), testing::StartsWith(c.at)) << c.options;
  }
}

TEST(Keywords, MisspellingsGetASuggestion) {
  EXPECT_THAT(why_skipped(rule_with(R"(contnet:"a";)")).suggestion, HasSubstr("'content'"));
  EXPECT_THAT(why_skipped(rule_with("flow:establised;")).suggestion, HasSubstr("'established'"));
  EXPECT_THAT(why_skipped("alert tcp $HOME_NTE any -> any any (sid:1;)").suggestion,
              HasSubstr("'$HOME_NET'"));
}

TEST(Keywords, TheEngineMayObject) {
  Vocabulary vocabulary = test_vocabulary();
  vocabulary.objection = [](const Rule& rule) { return rule.sid == 2 ? "no" : ""; };
  const RuleSet set =
      load_text("alert ip any any -> any any (sid:1;)\nalert ip any any -> any any (sid:2;)", {}, vocabulary);
  EXPECT_EQ(set.rules.size(), 1);
  EXPECT_EQ(set.diagnostics.at(0).line, 2);
  EXPECT_EQ(set.diagnostics.at(0).sid, 2);
}

TEST(Keywords, ByteKeywords) {
  const auto test = last_step<ByteTest>("byte_test:2, !&, 0xff00, -3, relative, little, bitmask 0x0ff0;");
  EXPECT_TRUE(test.negated && test.number.relative && test.number.little_endian);
  EXPECT_EQ(test.test, ByteTest::Test::bit_and);
  EXPECT_EQ(test.value.constant, 0xff00);
  EXPECT_EQ(test.number.offset.constant, -3);
  EXPECT_EQ(test.number.bitmask, 0x0ff0);
  EXPECT_EQ(last_step<ByteTest>("byte_test:8,!,0xffffffffffffffff,0;").value.constant, -1);

  const auto jump =
      last_step<ByteJump>("byte_jump:4,1,string,hex,multiplier 2,from_end,post_offset -1,align;");
  EXPECT_EQ(jump.number.text_base, 16);
  EXPECT_EQ(jump.multiplier, 2);
  EXPECT_EQ(jump.from, ByteJump::From::end);
  EXPECT_EQ(jump.post_offset.constant, -1);

  const auto math = last_step<ByteMath>(
      "byte_extract:1,0,n; byte_math:bytes 2, offset 1, oper <<, rvalue n, result m, string dec;");
  EXPECT_EQ(math.op, ByteMath::Operator::shift_left);
  EXPECT_EQ(math.right.variable, 0);
  EXPECT_EQ(math.variable, 1);
  EXPECT_EQ(math.number.text_base, 10);
}

TEST(Keywords, HeaderTests) {
  struct Case {
    std::string_view option;
    std::vector<uint64_t> hold, fail;
  };
  const Case cases[] = {{"dsize:10<>13;", {11, 12}, {10, 13}},
                        {"ttl:!1-5;", {1, 5}, {2, 4}},
                        {"itype:<= 8;", {0, 8}, {9}},
                        {"icode:!= 3;", {2}, {3}},
                        {"tcp.window:&0xc0=0x80;", {0x81}, {0xc0}},
                        {"tos:!x28;", {28}, {0x28}},
                        {"ip_proto:!gre;", {6}, {47}},
                        {"flags:S,12;", {0x02, 0xc2}, {0x12}},
                        {"flags:0;", {0}, {1}},
                        {"flags:A+;", {0x10, 0x18}, {0x08}},
                        {"flags:*FR;", {1, 4}, {2}},
                        {"flags:!SA;", {0x02}, {0x12}},
                        {"fragbits:M+;", {1, 3}, {2}},
                        {"ipopts:lsrr;", {32, 34}, {2}}};
  for (const Case& c : cases) {
    const Comparison test = condition_of<HeaderTest>(c.option).comparison;
    for (const uint64_t n : c.hold) EXPECT_TRUE(test.holds(n)) << c.option << n;
    for (const uint64_t n : c.fail) EXPECT_FALSE(test.holds(n)) << c.option << n;
  }
  EXPECT_EQ(load_one(rule_with(R"(content:"a"; dsize:1;)")).input, Rule::Input::packets);
}

TEST(Keywords, FlowAndState) {
  const Rule rule = load_one(rule_with(
      "flow:from_server, established,only_stream; flowbits:isnotset,a|b; flowbits:set,c&d; flowbits:noalert;"
      "xbits:toggle,x,track ip_pair,expire 9; flowint:n,+,2; tag:host,5,seconds,src; stream_size:server,<,7;"
      "threshold:type both, count 5, seconds 60, track by_dst;"));
  EXPECT_EQ(rule.direction, Direction::to_client);
  EXPECT_EQ(rule.established, true);
  EXPECT_EQ(rule.input, Rule::Input::stream);
  EXPECT_TRUE(rule.silent);
  EXPECT_THAT(std::get<BitTest>(rule.conditions.at(0)).names, ElementsAre("a", "b"));
  EXPECT_FALSE(std::get<BitTest>(rule.conditions.at(0)).is_set);
  EXPECT_EQ(std::get<FlowTest>(rule.conditions.at(1)).comparison.high, 6);
  EXPECT_EQ(std::get<BitChange>(rule.effects.at(1)).name, "d");
  EXPECT_EQ(std::get<BitChange>(rule.effects.at(2)).lifetime, std::chrono::seconds(9));
  EXPECT_EQ(std::get<FlowIntChange>(rule.effects.at(3)).value, 2);
  EXPECT_EQ(std::get<Tag>(rule.effects.at(4)).scope, Scope::source);
  EXPECT_EQ(rule.thresholds.at(0).type, Threshold::Type::both);
  EXPECT_EQ(rule.thresholds.at(0).track, Threshold::Track::destination);

  EXPECT_EQ(condition_of<AnomalyTest>("stream-event:pkt_invalid_ack;").name, "stream.pkt_invalid_ack");
  EXPECT_EQ(condition_of<ProtocolTest>("app-layer-protocol:!http1,final;").name, "http");
  EXPECT_THAT(last_step<Pcre>(R"x(pcre:"/(a)\/(b)/i, pkt:x, flow:y/z";)x").flow_captures,
              ElementsAre("", "y/z"));
}

TEST(Keywords, BuffersNarrowTheProtocol) {
  EXPECT_EQ(load_one(rule_with(R"(dns.query; content:"a";)")).protocols, protocol_bit("dns"));
  EXPECT_EQ(load_one(rule_with("", "alert dcerpc any any -> any any")).protocols,
            protocol_bit("dcerpc") | protocol_bit("smb"));
  const Rule response = load_one(rule_with(R"(http.response_body; content:"a";)"));
  EXPECT_EQ(response.protocols, protocol_bit("http"));
  EXPECT_EQ(response.direction, Direction::to_client);
  EXPECT_EQ(response.sections.at(0).buffer, "file.data");
}

TEST(Keywords, BitsNeedAFrameRule) {
  const Rule rule = load_one(rule_with(R"(bits:!"0111 1110", offset 96;)", "alert ether any any -> any any"));
  EXPECT_TRUE(std::get<BitsTest>(rule.conditions.at(0)).negated);
  EXPECT_EQ(why_skipped(rule_with(R"(bits:"0111 1110";)")).reason, "conflicting keywords");
}

TEST(Dialects, EachRuleTellsItsOwn) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {R"(http_uri; content:"a"; content:"b";)", R"(http.uri{"a" "b"})"},
      {R"(content:"a",nocase,depth 4; http_uri; content:"b;c",distance 0;)",
       R"({"a"i@0+4} http.uri{"b;c"~0})"},
      {R"(content:"a"; http_uri; content:"b"; service:http;)", R"({"a"} http.uri{"b"})"},
      {R"(content:"a"; http_uri; content:"b";)", R"(http.uri{"a"} {"b"})"},
      {R"(http_header; content:"a"; http_header; content:"b";)",
       R"(http.header.raw{"a"} http.header.raw{"b"})"},
      {R"(http_header:field User-Agent; content:"a";)", R"(http.header.raw|field user-agent{size 1.. "a"})"},
      {R"(http_raw_uri; bufferlen:3<=>6; isdataat:2,relative;)", "http.uri.raw{size 3..6 data~3}"},
      {R"(urilen:3<>6; metadata:policy balanced-ips drop;)", "http.uri.raw{size 3..6}"}};
  for (const auto& [options, expected] : cases) EXPECT_EQ(outline_of(options), expected) << options;

  const Rule rule = load_one(R"(alert ssl ( content:"a"; service:ssl,netbios-ssn,irc; sid:1; ))");
  EXPECT_EQ(rule.protocols, protocol_bit("tls"));
  EXPECT_EQ(rule.services, protocol_bit("tls") | protocol_bit("smb"));
}

TEST(Dialects, TheFileSettlesAnAmbiguousRule) {
  const std::string ambiguous = R"(alert tcp any any -> any any (content:"a"; http_uri; content:"b"; sid:1;))"
                                "\n";
  const std::string snort3 = R"(alert tcp any any -> any any (content:"a",nocase; sid:2;))"
                             "\n";
  const std::string suricata = R"(alert tcp any any -> any any (content:"a"; nocase; sid:3;))"
                               "\n";
  const auto load = [](const std::string& text) { return load_text(text, {}, test_vocabulary()); };
  EXPECT_EQ(outline(load(ambiguous + snort3).rules.at(0)), R"({"a"} http.uri{"b"})");
  EXPECT_EQ(outline(load(ambiguous + suricata).rules.at(0)), R"(http.uri{"a"} {"b"})");

  const RuleSet mixed = load(ambiguous + snort3 + suricata);
  EXPECT_EQ(mixed.rules.size(), 3);
  EXPECT_EQ(outline(mixed.rules.at(0)), R"(http.uri{"a"} {"b"})");
  EXPECT_EQ(mixed.diagnostics.at(0).reason, "ambiguous dialect");
}

}  // namespace
}  // namespace weir::rules
