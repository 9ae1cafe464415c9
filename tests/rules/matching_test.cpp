// What this module evaluates itself: expressions, transforms, probes and lists.
#include <thread>

#include "loading.h"
#include "support/files.h"
#include "support/traffic.h"
#include "weir/base/file.h"
#include "weir/base/text.h"
#include "weir/rules/lists.h"

namespace weir::rules {
namespace {

using test::unhex;
using Kind = Regex::Result::Kind;

TEST(Regex, SearchesAndCaptures) {
  RegexScratch scratch(1000);
  const Bytes subject = as_bytes("xxAbbc");
  const Regex::Result result = Regex("a(b+)(d)?", "i").search(subject, 1, true, scratch);
  EXPECT_EQ(result.start, 2);
  EXPECT_EQ(result.end, 5);
  EXPECT_EQ(as_text(scratch.group(subject, 1)), "bb");
  EXPECT_TRUE(scratch.group(subject, 2).empty());
  EXPECT_EQ(Regex("^$", "").search({}, 0, true, scratch).kind, Kind::match);
}

TEST(Regex, AnswersAlikeBeforeAndAfterItBecomesMachineCode) {
  RegexScratch scratch(100'000);
  const Regex regex("(?:^|&)(a|ab)+c", "");
  for (int round = 0; round < 200; ++round) {
    EXPECT_EQ(regex.search(as_bytes("x&abac"), 0, true, scratch).end, 6);
    EXPECT_EQ(regex.search(as_bytes("abac"), 0, false, scratch).kind, Kind::no_match);
  }
  // Too many steps for the interpreter's trial, but not for the limit.
  EXPECT_EQ(Regex("^(?:a|b)*c", "").search(as_bytes(std::string(3000, 'a') + "c"), 0, true, scratch).end,
            3001);
}

TEST(Regex, KnowsItsEnds) {
  RegexScratch scratch(1000);
  for (const char* pattern : {"^x", "\\Ax"}) {
    EXPECT_TRUE(Regex(pattern, "").is_anchored());
    EXPECT_EQ(Regex(pattern, "").search(as_bytes("x"), 0, false, scratch).kind, Kind::no_match);
  }
  EXPECT_FALSE(Regex(".*x", "s").is_anchored());
  EXPECT_EQ(Regex(".*x", "s").search(as_bytes("ax"), 0, false, scratch).kind, Kind::match);
  EXPECT_TRUE(Regex("x\\b", "").looks_at_end());
  EXPECT_FALSE(Regex("x\\$", "").looks_at_end());
}

TEST(Regex, AnAnchorDoesNotMoveWithALaterTry) {
  RegexScratch scratch(1000);
  EXPECT_EQ(Regex("a.", "A").search(as_bytes("aab"), 0, true, scratch).end, 2);
  EXPECT_EQ(Regex("a.", "A").search(as_bytes("aab"), 1, true, scratch).kind, Kind::no_match);
}

TEST(Regex, TheEdgesOfAWindowAreNotThoseOfItsBuffer) {
  RegexScratch scratch(1000);
  for (const char* pattern : {R"((?:\A|&)id)", R"(\bid)", "(?<!val)id"}) {
    EXPECT_EQ(Regex(pattern, "").search(as_bytes("id&&id"), 0, true, scratch).end, 2) << pattern;
    EXPECT_EQ(Regex(pattern, "").search(as_bytes("id&&id"), 0, false, scratch).end, 6) << pattern;
  }
  const Regex last("id=1(?:&|$)", "");
  EXPECT_EQ(last.search(as_bytes("id=1"), 0, true, true, scratch).kind, Kind::match);
  EXPECT_EQ(last.search(as_bytes("id=1"), 0, true, false, scratch).kind, Kind::no_match);
  EXPECT_EQ(last.search(as_bytes("id=1&"), 0, true, false, scratch).kind, Kind::match);
  EXPECT_TRUE(Regex("a(*nla:b)", "").looks_at_end());
}

TEST(Regex, TheLimitHoldsForAllOfASubject) {
  RegexScratch scratch(100'000);
  const Regex regex("(a+)+[bc]{2}", "");
  const std::string costly = std::string(14, 'a') + "b ";
  // One costly place gets more than its even share of the steps, and hides no match after it.
  const std::string once = std::string(30'000, ' ') + costly + std::string(30'000, ' ') + "abc ";
  EXPECT_EQ(regex.search(as_bytes(once), 0, true, scratch).end, once.size() - 1);
  EXPECT_EQ(regex.search(as_bytes(once).first(60'000), 0, true, scratch).kind, Kind::no_match);
  std::string many;
  while (many.size() < 60'000) many += costly;
  EXPECT_EQ(regex.search(as_bytes(many), 0, true, scratch).kind, Kind::gave_up);
  EXPECT_EQ(regex.search(as_bytes(once), 0, true, scratch).end, once.size() - 1);
}

TEST(Regex, GivesUpOnBacktrackingFromAnyThread) {
  const Regex regex("(a+)+$", "");
  const std::string subject = std::string(60, 'a') + "b";
  const auto search = [&] {
    RegexScratch scratch(10'000);
    EXPECT_EQ(regex.search(as_bytes(subject), 0, true, scratch).kind, Kind::gave_up);
  };
  const std::jthread other(search);
  search();
}

TEST(Transforms, Rewrite) {
  struct Case {
    std::string transform, from, to;
  };
  const Case cases[] = {{"dotprefix", "a.b", ".a.b"},
                        {"strip_whitespace", " a\t\r\nb\v", "ab"},
                        {"compress_whitespace", "a\t \nb c", "a\tb c"},
                        {"to_lowercase", "aZ\xc9", "az\xc9"},
                        {"to_uppercase", "aZ{", "AZ{"},
                        {"to_md5", "abc", unhex("900150983cd24fb0d6963f7d28e17f72")},
                        {"to_sha1", "abc", unhex("a9993e364706816aba3e25717850c26c9cd0d89d")},
                        {"url_decode", "a+%2541%zz%4", "a %41%zz%4"},
                        {"url_decode", "%41", "A"},
                        {"header_lowercase", "Host: A:B\r\nX-Y: Z\r\n", "host: A:B\r\nx-y: Z\r\n"},
                        {"strip_pseudo_headers", ":path: /\r\na: b\r\n", "a: b\r\n"},
                        {"domain", "www.Example.co.uk", "Example.co.uk"},
                        {"tld", "www.example.co.uk", "co.uk"},
                        {R"x(pcrexform:"id=(\d+)")x", "a?id=12&b", "12"},
                        {R"x(pcrexform:"id=(\d+)")x", "none", "none"},
                        {R"(xor:"0102")", "```", "aba"},
                        {"xor:offset 1,extract 1 0", " AB", " ab"},
                        {"from_base64", "YWJj!ZA==", "abc"},
                        {"from_base64:offset 1,mode rfc2045", "xYW\r\nJj", "abc"},
                        {"from_base64:mode strict", "YWJ!", "YWJ!"},
                        {"gunzip:max-size 4", test::gzip(std::string(9999, 'a')), "aaaa"},
                        {"zlib_deflate", test::zlib_deflate("abc"), "abc"},
                        {"subslice:1,-1", "abcd", "bc"},
                        {"subslice:-9", "abcd", ""},
                        {"subslice:-9,2,truncate", "abcd", "ab"}};
  for (const Case& c : cases) {
    const Rule rule = load_one(rule_with("http.uri; " + c.transform + "; bsize:>0;"));
    const Transform& transform = rule.sections.at(0).transforms.at(0);
    std::string buffer = c.from;
    transform.apply(transform, buffer);
    EXPECT_EQ(buffer, c.to) << c.transform;
  }
}

TEST(Transforms, Snort3PicksAHeader) {
  const Rule rule = load_one(rule_with(R"(http_header:field x-id; content:"a";)"));
  const Transform& transform = rule.sections.at(0).transforms.at(0);
  std::string buffer = "Host: x-id\r\nX-Id: 7\r\nx-id: 8\r\n\r\n";
  transform.apply(transform, buffer);
  EXPECT_EQ(buffer, "7,8");
}

/// Where the cursor ends, or -1.
int probe_result(std::string_view option, const std::string& buffer, size_t cursor = 0) {
  const Rule rule = load_one(rule_with(option));
  const auto& probe = std::get<std::shared_ptr<const Probe>>(rule.sections.at(0).steps.at(0));
  return probe->run(as_bytes(buffer), cursor, {}) ? static_cast<int>(cursor) : -1;
}

TEST(Probes, Run) {
  EXPECT_EQ(probe_result("asn1:oversize_length 2, relative_offset -1;", unhex("ff 04 03 010203"), 2), 2);
  EXPECT_EQ(probe_result("asn1:oversize_length 3;", unhex("04 03 010203")), -1);
  EXPECT_EQ(probe_result("asn1:bitstring_overflow;", unhex("30 03 03 01 09")), 0);
  EXPECT_EQ(probe_result("asn1:bitstring_overflow;", unhex("30 03 03 01 07")), -1);
  EXPECT_EQ(probe_result("ber_data:0x30;", unhex("30 81 02 0101")), 3);
  EXPECT_EQ(probe_result("ber_skip:0x30;", unhex("30 02 0101 ff")), 4);
  EXPECT_EQ(probe_result("ber_skip:0x30;", unhex("30 09 0101")), -1);
  EXPECT_EQ(probe_result("ber_skip:0x01,optional;", unhex("30 00")), 0);
  EXPECT_EQ(probe_result("entropy:offset 2, value 2;", "aaabcd"), 0);
  EXPECT_EQ(probe_result("entropy:value 1.5-2.5;", "aaaa"), -1);
  const std::string call = unhex("00000001 00000000 00000002 000186a0 00000002 00000003");
  EXPECT_EQ(probe_result("rpc:100000,*,3;", call), 0);
  EXPECT_EQ(probe_result("rpc:100000,*,3;", unhex("80000018") + call), 0);
  EXPECT_EQ(probe_result("rpc:100000,3;", call), -1);
  EXPECT_EQ(probe_result(R"(md5:"900150983cd24fb0d6963f7d28e17f72",length 3,offset 1;)", "xabcx"), 4);
}

class Lists : public testing::Test {
 protected:
  RuleSet load_rules(const std::string& options) {
    settings.files = {folder.write("a.rules", rule_with(options))};
    settings.dataset_directory = folder.path() / "data";
    return load(settings, test_vocabulary());
  }
  static bool matches(const RuleSet& set, std::string_view value, size_t step = 0) {
    return apply(std::get<DatasetTest>(set.rules.at(0).sections.at(0).steps.at(step)), as_bytes(value));
  }

  test::TempDir folder;
  Settings settings;
};

TEST_F(Lists, EachTypeLoads) {
  folder.write("s", "\xef\xbb\xbfYWJj\r\nZGVm,200\r\n");
  folder.write("m", "900150983CD24FB0D6963F7D28E17F72\n");
  folder.write("i", "10.0.0.1\n2001:db8::1");
  const RuleSet strings = load_rules("dns.query; dataset:isset,s,type string,load s; datarep:s,>,100;");
  EXPECT_TRUE(matches(strings, "abc"));
  EXPECT_FALSE(matches(strings, "ab"));
  EXPECT_TRUE(matches(strings, "def", 1));
  EXPECT_FALSE(matches(strings, "abc", 1));
  EXPECT_TRUE(matches(load_rules("dns.query; dataset:isset,m,type md5,load m;"),
                      unhex("900150983cd24fb0d6963f7d28e17f72")));
  EXPECT_TRUE(matches(load_rules("filemd5:m;"), "900150983cd24fb0d6963f7d28e17f72"));
  const RuleSet addresses = load_rules("ip.src; dataset:isnotset,i,type ip,load i;");
  EXPECT_FALSE(matches(addresses, unhex("0a000001")));
  EXPECT_TRUE(matches(addresses, unhex("0a000002")));
  EXPECT_THAT(load_rules("dns.query; dataset:isset,i,type string,load i;").diagnostics.at(0).message,
              testing::HasSubstr("i:1: expected a string in base64"));
}

TEST_F(Lists, StateOutlivesAReloadAndARestart) {
  const std::string options = "dns.query; dataset:set,seen,type string,state seen.lst;";
  const RuleSet first = load_rules(options);
  EXPECT_TRUE(matches(first, "a"));
  EXPECT_FALSE(matches(first, "a"));
  const RuleSet second = load_rules(options);
  carry_over_datasets(first, second);
  EXPECT_FALSE(matches(second, "a"));
  EXPECT_TRUE(save_datasets(second).empty());
  EXPECT_EQ(read_file(folder.path() / "data/seen.lst"), "YQ==\n");
  EXPECT_FALSE(matches(load_rules(options), "a"));
}

TEST_F(Lists, AFullSetRefusesAndSaysSo) {
  const RuleSet set = load_rules("dns.query; dataset:set,seen,type string,memcap 1kb;");
  int added = 0;
  for (int i = 0; i < 100; ++i) added += matches(set, std::to_string(i)) ? 1 : 0;
  EXPECT_THAT(added, testing::AllOf(testing::Gt(5), testing::Lt(20)));
  EXPECT_THAT(save_datasets(set).at(0), testing::HasSubstr("is full"));
}

TEST_F(Lists, RulesCannotNameFilesElsewhere) {
  const std::string absolute = folder.write("s", "YWJj\n");
  for (const std::string& file : {"save " + absolute, "load " + absolute, std::string("state a/../../s")}) {
    EXPECT_EQ(load_rules("dns.query; dataset:set,s,type string," + file + ";").diagnostics.at(0).reason,
              "bad list");
  }
  settings.datasets_may_be_anywhere = true;
  EXPECT_EQ(load_rules("dns.query; dataset:set,s,type string,load " + absolute + ";").skipped, 0);
  settings.datasets_may_write = false;
  EXPECT_EQ(load_rules("dns.query; dataset:set,s,type string,save s;").skipped, 1);
}

TEST_F(Lists, TheSmallestNetworkGivesTheReputation) {
  settings.reputation_categories_file = folder.write("categories", "1,CnC,Command and control\n");
  settings.reputation_files = {
      folder.write("scores", "10.1.0.0/16,1,10\n10.0.0.0/8,1,90\n10.1.1.1,1,100\n10.9.9.9,2,5\n")};
  const auto fits = [this](const std::string& test, std::string_view source) {
    return holds(std::get<ReputationTest>(load_rules("iprep:" + test + ";").rules.at(0).conditions.at(0)),
                 test::address(source), test::address("1.1.1.1"));
  };
  EXPECT_TRUE(fits("src,CnC,>,50", "10.1.1.1"));
  EXPECT_FALSE(fits("src,CnC,>,50", "10.1.1.2"));
  EXPECT_TRUE(fits("any,CnC,=,90", "10.9.9.9"));
  EXPECT_FALSE(fits("both,CnC,isset", "10.9.9.9"));
  EXPECT_TRUE(fits("src,CnC,isnotset", "11.0.0.0"));
}

}  // namespace
}  // namespace weir::rules
