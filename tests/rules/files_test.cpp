#include <random>

#include "loading.h"
#include "support/files.h"
#include "weir/rules/check.h"

namespace weir::rules {
namespace {

using test::TempDir;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

RuleSet load_path(const std::string& path, Settings settings = {}) {
  settings.files.push_back(path);
  return load(settings, test_vocabulary());
}

RuleSet load_bytes(std::string_view bytes, const Settings& settings = {}) {
  const TempDir folder;
  return load_path(folder.write("a.rules", bytes), settings);
}

std::vector<uint32_t> sids_of(const RuleSet& set) {
  std::vector<uint32_t> sids;
  sids.reserve(set.rules.size());
  for (const Rule& rule : set.rules) sids.push_back(rule.sid);
  return sids;
}

std::string numbered_rule(uint32_t sid, const std::string& options = "") {
  return "alert tcp any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

TEST(OddFiles, GiveTheCleanFilesResult) {
  const std::string clean =
      "# a comment\n"
      "alert tcp [10.0.0.0/8, !10.1.0.0/16] any -> any 80 (msg:\"caf\xc3\xa9\"; content:\"a\"; nocase; "
      "sid:1;)\n\n"
      "alert udp any any -> any 53 (msg:\"two\"; content:\"b\"; sid:2;)\n";
  const std::string latin1 = replaced(clean, "\xc3\xa9", "\xe9");
  std::string little = "\xff\xfe";
  std::string big;
  for (const char c : latin1) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& text :
       {clean, "\xef\xbb\xbf" + clean, little, big, latin1, replaced(clean, "\n", "\r\n"),
        replaced(clean, "\n", "\r"), replaced(clean, " ", "\t"), replaced(clean, "\n", "  \n\t"),
        replaced(clean, "; ", "; \\\n    "), replaced(clean, "; ", "; \\ \r\n"),
        replaced(clean, "; ", ";\n  # why\n  "), replaced(clean, " (", "\n(\n"),
        replaced(clean, ";)", ";) # (see above)"), replaced(clean, ";)", ")"),
        clean.substr(0, clean.size() - 1)}) {
    const RuleSet set = load_bytes(text);
    ASSERT_THAT(sids_of(set), ElementsAre(1, 2)) << text;
    EXPECT_TRUE(set.diagnostics.empty()) << text;
    EXPECT_EQ(outline(set.rules[0]), "{\"a\"i}");
    EXPECT_EQ(set.rules[0].source->ranges.size(), 2);
    EXPECT_EQ(set.describe(set.rules[0]).message, "caf\xc3\xa9");
  }
}

TEST(OddFiles, WordProcessorsAreNamed) {
  for (const std::string options :
       {"msg:\xe2\x80\x9cx\xe2\x80\x9d;", "content:\"x\xe2\x80\x9d;", "content:\x93x\x94;",
        "pcre:\xe2\x80\x9c/x/\xe2\x80\x9d;", "content:\"a\xe2\x80\x9d; content:\"b\";"}) {
    EXPECT_THAT(why_skipped(numbered_rule(1, options)).message, HasSubstr("curly quote")) << options;
  }
  EXPECT_THAT(why_skipped("alert\xc2\xa0tcp any any -> any any (sid:1;)").message,
              HasSubstr("no-break space"));
  EXPECT_EQ(load_one(numbered_rule(1, "msg:\"a \xe2\x80\x9cname\xe2\x80\x9d\";")).sid, 1);
}

TEST(OddFiles, WhatLoadsButIsProbablyASlipGetsAWarning) {
  EXPECT_THAT(load_bytes(numbered_rule(1, "content:\"a\xc2\xa0z\";")).diagnostics.at(0).message,
              HasSubstr("no-break"));
  const RuleSet set =
      load_bytes(numbered_rule(1, "threshold:type limit,count 1,seconds 9,track by_src reference:cve,1;"));
  EXPECT_EQ(set.rules.at(0).thresholds.at(0).track, Threshold::Track::source);
  EXPECT_THAT(set.diagnostics.at(0).suggestion, HasSubstr("';'"));
  Settings settings;
  settings.threshold_file = "/nowhere/threshold.config";
  EXPECT_THAT(load_bytes("", settings).diagnostics.at(0).message, HasSubstr(settings.threshold_file));
}

TEST(OddFiles, ABrokenRuleCostsOnlyItself) {
  const RuleSet set =
      load_bytes("alert tcp any any -> any any (sid:1;\n" + numbered_rule(2) + "junk\n" + numbered_rule(3));
  EXPECT_THAT(sids_of(set), ElementsAre(2, 3));
  EXPECT_EQ(set.diagnostics.at(0).line, 1);
  EXPECT_EQ(set.diagnostics.at(1).line, 3);
  EXPECT_THAT(
      [] {
        load_bytes({"\x1f\x8b\x08\0\0\0\0\0", 8});
      },
      ThrowsMessage<Error>(HasSubstr("not a text file")));
}

TEST(OddFiles, OfDuplicatesTheHighestRevisionStays) {
  const RuleSet set = load_bytes(numbered_rule(1, "rev:1;") + numbered_rule(1, "rev:3;") +
                                 numbered_rule(1, "rev:3;") + numbered_rule(1, "gid:2;"));
  ASSERT_EQ(set.rules.size(), 2);
  EXPECT_EQ(set.rules[0].line, 2);
  EXPECT_EQ(set.skipped, 2);
  EXPECT_THAT(set.diagnostics.at(0).message, HasSubstr("a.rules:2"));
}

TEST(OddFiles, ALongFileReadsAsItDoesInMemory) {
  std::mt19937 random(1);
  std::string text;
  for (uint32_t sid = 1; text.size() < 600 * kKiB; ++sid) {
    const std::string gap = std::array{" ", " \\\n", "\n # (x)\n", "\r\n"}[random() % 4];
    std::string options = "msg:\"";
    options.append(random() % 900, 'm').append("\";").append(gap).append("content:\"a\";").append(gap);
    text += numbered_rule(sid, options);
  }
  const RuleSet pieces = load_bytes(text);
  const RuleSet whole = load_text(text, {}, test_vocabulary());
  EXPECT_EQ(pieces.skipped, 0);
  ASSERT_EQ(sids_of(pieces), sids_of(whole));
  for (size_t i = 0; i < whole.rules.size(); i += 7) {
    EXPECT_EQ(pieces.rules[i].line, whole.rules[i].line);
    EXPECT_THAT(pieces.describe(pieces.rules[i]).text,
                testing::EndsWith(" sid:" + std::to_string(i + 1) + ";)"));
  }
}

TEST(OddFiles, AMegabyteOfAddresses) {
  std::string list = "[1.1.1.1";
  for (uint32_t i = 0; list.size() < kMiB; ++i) list += "," + Address::v4(0x0b000000 + 2 * i).to_string();
  list += "]";
  Settings settings;
  settings.address_groups["BAD"] = list;
  const RuleSet set = load_bytes("alert ip " + list + " any -> $BAD any (sid:1;)", settings);
  const Rule& rule = set.rules.at(0);
  EXPECT_EQ(rule.source, rule.destination);
  EXPECT_TRUE(rule.source->contains(Address::v4(0x0b000000 + 50'000)));
  EXPECT_FALSE(rule.source->contains(Address::v4(0x0b000000 + 50'001)));
}

TEST(Files, FoldersAndGlobs) {
  const TempDir folder;
  for (const char* name : {"old", "downloaded/et"}) std::filesystem::create_directories(folder.path() / name);
  folder.write("b.rules", numbered_rule(2));
  folder.write("a.rules", numbered_rule(1));
  folder.write("notes.txt", "junk");
  folder.write("old/c.rules", numbered_rule(3));
  folder.write("downloaded/et/d.rules", numbered_rule(4));
  EXPECT_THAT(sids_of(load_path(folder.path())), ElementsAre(1, 2, 4));
  EXPECT_THAT(sids_of(load_path(folder.path() / "[bc].rules")), ElementsAre(2));
  Settings settings;
  settings.directory = folder.path();
  settings.files = {"b.rules"};
  EXPECT_THAT(sids_of(load_path("*.rules", settings)), ElementsAre(2, 1));
  EXPECT_THAT([&] { load_path("none.rules", settings); }, ThrowsMessage<Error>(HasSubstr("none.rules")));
}

TEST(Files, ClassesReferencesAndThresholdsBesideTheRules) {
  const TempDir folder;
  folder.write("classification.config",
               "\xef\xbb\xbf"
               "config classification: mine,Mine, all mine, 2\r\nconfig nonsense\r\n");
  folder.write("reference.config", "config reference: ticket\thttps://example.org/t/\n");
  folder.write(
      "threshold.config",
      "threshold gen_id 1, sig_id 1, type limit, track by_src, \\\n count 7, seconds 60\n"
      "event_filter gen_id 0, sig_id 0, type both, track by_rule, count 9, seconds 60\n"
      "suppress gen_id 1, sig_id 2, track by_dst, ip [10.0.0.1,10.0.0.9] # scanners\n"
      "rate_filter gen_id 1, sig_id 2, track by_src, count 5, seconds 1, new_action drop, timeout 30\n");
  folder.write("a.rules",
               numbered_rule(
                   1, R"(msg:"a\; \"b\""; classtype:mine; reference:ticket,7; reference:cve,2020-1;)"
                      "metadata:a b,c d; metadata:e f; threshold:type both,track by_dst,count 1,seconds 1;") +
                   numbered_rule(2, "priority:4; classtype:trojan-activity;"));
  const RuleSet set = load_path(folder.path());
  const Description first = set.describe(set.rules.at(0));
  EXPECT_EQ(first.message, R"(a; "b")");
  EXPECT_EQ(first.category, "Mine, all mine");
  EXPECT_EQ(first.metadata, "a b, c d, e f");
  EXPECT_THAT(first.references, testing::MatchesRegex("https://example.org/t/7\nhttps://.*=2020-1"));
  EXPECT_EQ(set.rules[0].severity, 2);
  ASSERT_EQ(set.rules[0].thresholds.size(), 1);
  EXPECT_EQ(set.rules[0].thresholds[0].count, 7);

  const Rule& second = set.rules.at(1);
  EXPECT_EQ(set.describe(second).category, "A Network Trojan was detected");
  EXPECT_EQ(second.severity, 4);
  EXPECT_EQ(second.thresholds.at(0).addresses->ranges.size(), 2);
  EXPECT_EQ(second.thresholds.at(1).new_action, Action::drop);
  EXPECT_EQ(second.thresholds.at(2).count, 9);
  EXPECT_THAT(render(set.diagnostics.at(0)), HasSubstr("classification.config:2:1: warning"));
}

TEST(Policy, SelectsBySidClassFileAndMetadata) {
  const std::string text = numbered_rule(1, "classtype:misc-activity;") +
                           numbered_rule(2, "classtype:misc-activity;") +
                           numbered_rule(3, "metadata:a b, severity Major;") + "# " + numbered_rule(4) + "#" +
                           numbered_rule(5) + numbered_rule(6, "flowbits:noalert; metadata:severity Major;");
  Settings settings;
  settings.policy = {.enable = {"2", "1:4"},
                     .disable = {"class:misc-activity", "file:other*"},
                     .drop = {"metadata:severity=major"},
                     .suppress = {"2-3 from $HOME_NET"}};
  const RuleSet set = load_bytes(text, settings);
  ASSERT_THAT(sids_of(set), ElementsAre(2, 3, 4, 6));
  EXPECT_EQ(set.disabled, 1);
  EXPECT_EQ(set.rules[0].action, Action::alert);
  EXPECT_EQ(set.rules[1].action, Action::drop);
  EXPECT_EQ(set.rules[3].action, Action::alert);
  EXPECT_EQ(set.rules[1].thresholds.at(0).addresses, set.home_net);
  EXPECT_TRUE(set.rules[2].thresholds.empty());
  EXPECT_THAT(set.diagnostics.at(0).message, HasSubstr("file:other*"));

  settings.policy = {.disable = {"file:a.*"}};
  EXPECT_TRUE(load_bytes(text, settings).rules.empty());
  settings.policy = {.drop = {"clas:x"}};
  EXPECT_THAT([&] { load_bytes(text, settings); }, ThrowsMessage<Error>(HasSubstr("did you mean 'class'")));
}

TEST(Policy, ADisabledRuleStillSetsTheBitsThatOthersNeed) {
  Settings settings;
  settings.policy = {.disable = {"1-3"}, .drop = {"file:*"}};
  const RuleSet set =
      load_bytes(numbered_rule(1, "flowbits:set,a;") + numbered_rule(2, "flowbits:isset,a; flowbits:set,b;") +
                     numbered_rule(3, "flowbits:set,c;") + numbered_rule(4, "flowbits:isset,b;"),
                 settings);
  ASSERT_THAT(sids_of(set), ElementsAre(4, 2, 1));
  EXPECT_TRUE(set.rules[1].silent);
  EXPECT_EQ(set.rules[1].action, Action::alert);
}

TEST(Check, WarnsOfRulesThatNeverFireOrHaveNoLiteral) {
  Settings settings;
  settings.address_groups["HOME_NET"] = "any";
  RuleSet set =
      load_bytes(numbered_rule(1, "flowbits:set,login;") + numbered_rule(2, "flowbits:isset,logn;") +
                     "alert ip $EXTERNAL_NET any -> any any (sid:3;)\n" +
                     numbered_rule(4, R"(pcre:"/a+/";)") + numbered_rule(5, R"(content:"abc"; dsize:<3;)") +
                     numbered_rule(6, R"(flowbits:isset,x|login; flowbits:isnotset,y; content:"ab";)"),
                 settings);
  lint(set);
  std::vector<std::string> found;
  for (const Diagnostic& d : set.diagnostics)
    found.push_back(d.reason + "@" + d.text.substr(d.column - 1, 4));
  EXPECT_THAT(found, ElementsAre("never fires@logn", "never fires@$EXT", "no usable literal@pcre",
                                 "never fires@dsiz"));
  EXPECT_THAT(set.diagnostics[0].suggestion, HasSubstr("'login'"));
  EXPECT_THAT(summary_json(set), HasSubstr(R"("loaded":6,"skipped":0)"));
}

TEST(Check, TheCaretCountsCharactersAndControlsAreEscaped) {
  EXPECT_EQ(render(why_skipped("alert ip any any -> any any (msg:\"\xc3\xa9\x1b\"; ttll:1; sid:7;)")),
            "<text>:1:41: error: unknown keyword 'ttll' [sid 7]\n"
            "    alert ip any any -> any any (msg:\"\xc3\xa9\\x1b\"; ttll:1; sid:7;)\n" +
                std::string(46, ' ') +
                "^\n"
                "    help: did you mean 'ttl'?\n");
}

}  // namespace
}  // namespace weir::rules
