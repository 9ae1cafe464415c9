#include "weir/daemon/config.h"

#include <gmock/gmock.h>

#include "sources.h"
#include "support/files.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class ConfigFile : public testing::Test {
 protected:
  Config load(std::string_view text, std::vector<std::string> overrides = {}) {
    source.file = folder.write("c.yaml", text);
    source.overrides = std::move(overrides);
    return load_config(source, [this](const std::string& message) { notices.push_back(message); });
  }
  std::string error_of(std::string_view text, std::vector<std::string> overrides = {}) {
    try {
      load(text, std::move(overrides));
    } catch (const Error& error) {
      return error.what();
    }
    return "no error";
  }

  test::TempDir folder;
  ConfigSource source;
  std::vector<std::string> notices;
};

TEST_F(ConfigFile, TakesNestedKeysDottedKeysAndOverrides) {
  const Config config = load(
      "workers: 3\nstats:\n  interval: 1m\ncapture.ring-size: 2MiB\ninterfaces: [a, b]\n", {"workers=4"});
  EXPECT_EQ(config.workers, 4U);
  EXPECT_EQ(config.stats_interval, std::chrono::minutes(1));
  EXPECT_EQ(config.capture.ring_size, 2 * kMiB);
  EXPECT_THAT(config.interfaces, ElementsAre("a", "b"));
}

TEST_F(ConfigFile, NamesTheLineAndTheNearestSpelling) {
  EXPECT_THAT(error_of("workers: 1\nstats:\n  intervall: 5s\n"),
              AllOf(HasSubstr("c.yaml:3"), HasSubstr("did you mean 'stats.interval'")));
  EXPECT_THAT(error_of("\ncapture:\n  method: pacp\n"), AllOf(HasSubstr("c.yaml:3"), HasSubstr("pcap")));
  EXPECT_THAT(error_of("workers: many"), AllOf(HasSubstr("c.yaml:1"), HasSubstr("0 to 256")));
  EXPECT_THAT(error_of("statz:\n"), HasSubstr("unknown setting 'statz'"));
  EXPECT_THAT(error_of("", {"stream.midstrem=true"}), HasSubstr("did you mean 'stream.midstream'"));
  EXPECT_THAT(error_of("", {"workers"}), HasSubstr("KEY=VALUE"));
}

TEST_F(ConfigFile, ReadsWhatEditorsSave) {
  const std::string clean =
      "# Zo\xeb\nworkers: 2\nvars:\n  address-groups:\n    HOME_NET: \"[10.0.0.0/8]\"\n";
  std::string crlf;
  std::string utf16 = "\xff\xfe";
  for (const char c : clean) {
    crlf += c == '\n' ? "\r\n" : std::string(1, c);
    utf16 += std::string{c, 0};
  }
  const std::string expected = describe_config(load(clean));
  EXPECT_THAT(expected, HasSubstr("HOME_NET = [10.0.0.0/8]"));
  for (const std::string& text : {crlf, utf16, "\xef\xbb\xbf" + clean, clean.substr(0, clean.size() - 1),
                                  "---\n" + clean + "\t\n...\n", "workers:\t2\t# tabs\n" + clean}) {
    EXPECT_EQ(describe_config(load(text)), expected) << printable(text);
  }
}

TEST_F(ConfigFile, NamesWhatItCannotRead) {
  EXPECT_THAT(error_of("stats:\n\tenabled: no\n"), HasSubstr("c.yaml:2: the line is indented with a tab"));
  EXPECT_THAT(error_of("\nsensor-name: \u201cedge\u201d\n"), HasSubstr("c.yaml:2: curly quotes"));
  EXPECT_THAT(error_of("stats:\n\u00a0\u00a0enabled: no\n"), HasSubstr("no-break space"));
  EXPECT_THAT(error_of("workers: 1\nworkers: 2\n"), HasSubstr("c.yaml:2: workers is already set at"));
  EXPECT_THAT(error_of("sensor-name: Z\xfcrich\n"), HasSubstr("save the file as UTF-8"));
  EXPECT_THAT(error_of("workers: [1\n"), HasSubstr("bad YAML"));
  EXPECT_THAT(error_of("workers = 1\n"), HasSubstr("key: value"));
  EXPECT_THAT(error_of("sensor-name: [a]\n"), HasSubstr("not a list"));
  EXPECT_THAT(error_of("include: c.yaml\n"), HasSubstr("nested"));
  EXPECT_THAT(error_of("a: &a {b: *a}\n"), HasSubstr("nested"));
  EXPECT_THAT(error_of("a: " + std::string(5000, '[')), HasSubstr("c.yaml:1"));
}

TEST_F(ConfigFile, KeepsVariablesAsPeopleWriteThem) {
  std::string huge = "[10.0.0.1";
  while (huge.size() < kMiB) huge += ",10.1.2.3";
  const Config config = load(
      "vars:\n  address-groups:\n    A: !$HOME_NET\n    B: [10.0.0.0/8, \"!10.1.0.0/16\", $A]\n"
      "    C: \"" +
      huge + "]\"\n    D: [10.0.0.0/8, !10.1.0.0/16 ]\n");
  const auto& groups = config.engine.rules.address_groups;
  EXPECT_EQ(groups.at("A"), "!$HOME_NET");
  EXPECT_EQ(groups.at("B"), "[10.0.0.0/8,!10.1.0.0/16,$A]");
  EXPECT_EQ(groups.at("C").size(), huge.size() + 1);
  EXPECT_EQ(groups.at("D"), "[10.0.0.0/8,!10.1.0.0/16]");
  // YAML takes all that follows the ! for one tag. No part of it may be lost in silence.
  EXPECT_THAT(error_of("vars:\n  address-groups:\n    A: ![10.0.0.0/8,10.1.0.0/16]\n"),
              HasSubstr("c.yaml:3"));
  EXPECT_THAT(error_of("vars:\n  address-groups:\n    A: [10.0.0.0/8,[10.1.0.0/16]]\n"),
              HasSubstr("in quotes"));
}

TEST_F(ConfigFile, ShowsNoSecrets) {
  const std::string shown =
      describe_config(load("fleet:\n  clickhouse: {url: 'http://u:secret@127.0.0.1/db'}\n  kafka:\n    "
                           "properties: {ssl.key.password: secret}\n"));
  EXPECT_THAT(shown, AllOf(HasSubstr("http://***@127.0.0.1/db"), HasSubstr("ssl.key.password = ***"),
                           Not(HasSubstr("secret\n"))));
}

TEST_F(ConfigFile, FollowsIncludes) {
  folder.write("more.yaml", "workers: 5\n");
  folder.write("stats.yaml", "enabled: no\n");
  const Config config = load("workers: 1\ninclude: more.yaml\nstats: !include stats.yaml\n");
  EXPECT_EQ(config.workers, 5U);
  EXPECT_FALSE(config.stats_enabled);
}

TEST_F(ConfigFile, PutsRulesOfTheCommandLineInPlaceOfOrBesideItsOwn) {
  source.more_rules = {"more.rules"};
  EXPECT_THAT(load("rule-files: [own.rules]").engine.rules.files, ElementsAre("own.rules", "more.rules"));
  source.only_rules = {"only.rules"};
  EXPECT_THAT(load("default-rule-path: /r\nrule-files: [own.rules]").engine.rules.files,
              ElementsAre("./only.rules", "./more.rules"));
}

TEST_F(ConfigFile, ImportsSuricatas) {
  const Config config = load(R"(%YAML 1.1
---
vars:
  port-groups:
    HTTP_PORTS: "[80,8080]"
default-log-dir: /var/log/ids/
default-rule-path: /rules
rule-files:
  - local.rules
outputs:
  - fast:
      enabled: no
  - eve-log:
      enabled: yes
      filename: events.json
      xff: {enabled: no, mode: extra-data}
      types:
        - alert:
            payload: yes
        - files:
        - http: {enabled: no}
        - mqtt
        - flow
  - pcap-log: {enabled: yes}
  - lua: {enabled: no}
af-packet:
  - {interface: eth0, copy-mode: ips, copy-iface: eth1, cluster-id: 98}
  - {interface: eth1, copy-mode: ips, copy-iface: eth0, cluster-id: 97}
  - interface: default
pcap:
  - interface: eth9
detect: {profile: medium}
threshold-file: /absent/threshold.config
dpdk: {eal-params: {proc-type: primary}, interfaces: [{interface: default}]}
)");
  EXPECT_EQ(config.engine.rules.port_groups.at("HTTP_PORTS"), "[80,8080]");
  EXPECT_EQ(config.engine.rules.directory, "/rules");
  EXPECT_THAT(config.engine.rules.files, ElementsAre("local.rules"));
  EXPECT_EQ(config.output.directory, "/var/log/ids/");
  EXPECT_EQ(config.output.eve_log.filename, "events.json");
  EXPECT_THAT(config.output.eve.types, ElementsAre("alert", "fileinfo", "flow"));
  EXPECT_TRUE(config.output.eve.payload);
  EXPECT_FALSE(config.output.fast_log.enabled);
  EXPECT_FALSE(config.output.pcap_log.enabled);
  EXPECT_THAT(config.interfaces, ElementsAre("eth0:eth1"));
  EXPECT_THAT(notices,
              ElementsAre(testing::EndsWith(
                  "ignored: detect, dpdk, pcap, threshold-file (no such file), af-packet.cluster-id, "
                  "outputs.pcap-log, outputs.eve-log.xff, outputs.eve-log.types.mqtt")));
}

TEST_F(ConfigFile, WarnsOfOverridesThatOnlySuricataHas) {
  load("", {"flow.memcap=1gb"});
  EXPECT_THAT(notices, ElementsAre(HasSubstr("flow.memcap is ignored")));
}

TEST_F(ConfigFile, TemplateHoldsTheDefaultsCommentedOrNot) {
  const std::string commented = config_template();
  std::string active;
  for (size_t i = 0; i < commented.size(); ++i) {
    const bool hides_a_key = commented[i] == '#' && commented[i + 1] >= 'a' && commented[i + 1] <= 'z';
    if (!hides_a_key) active += commented[i];
  }
  const std::string defaults = describe_config(load(""));
  EXPECT_EQ(describe_config(load(commented)), defaults);
  EXPECT_EQ(describe_config(load(active)), defaults);
  EXPECT_THAT(active, AllOf(HasSubstr("\nworkers: 0\n"), Not(HasSubstr("#workers"))));
}

TEST(ConfigKeys, AreUniqueAndNoneLiesBelowAnother) {
  Config config;
  SettingTable table;
  config.declare(table);
  for (const Setting& setting : table.all()) {
    EXPECT_EQ(table.find(setting.key), &setting) << setting.key;
    EXPECT_FALSE(setting.help.empty()) << setting.key;
    for (const Setting& other : table.all())
      EXPECT_FALSE(other.key.starts_with(setting.key + ".")) << other.key;
  }
}

TEST(TrafficSources, AreListenersBridgesOrQueues) {
  const Sources bridge = Sources::of({.interfaces = {"a:b", "c:d"}, .workers = 3}, {});
  EXPECT_EQ(bridge.mode, Mode::bridge);
  EXPECT_THAT(bridge.interfaces, ElementsAre("a", "b", "c", "d"));
  const Sources queues = Sources::of({.queues = "4:7"}, {});
  EXPECT_EQ(queues.first_queue, 4);
  EXPECT_EQ(queues.workers, 4U);
  for (const char* text : {"x", "3:1", "0:1:2", "65536", "0:65535"}) {
    EXPECT_THROW(Sources::of({.queues = text}, {}), UsageError) << text;
  }
  for (const auto& names : {std::vector<std::string>{}, {"a:a"}, {"a:"}, {"a", "b:c"}, {"a", "a"}}) {
    EXPECT_THROW(Sources::of({.interfaces = names}, {}), UsageError);
  }
}

}  // namespace
}  // namespace weir::daemon
