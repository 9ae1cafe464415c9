// Real captures give the same alerts and records however their packets are cut and shuffled.
#include <gmock/gmock.h>

#include <cstdlib>
#include <set>

#include "engine/sensor.h"
#include "scrambler.h"
#include "support/files.h"
#include "weir/capture/file_reader.h"

namespace weir::test {
namespace {

/// Rules that ordinary traffic fires, over raw streams, datagrams, fields and bodies.
std::string everyday_rules() {
  std::string rules;
  uint32_t sid = 0;
  for (const auto& [protocol, options] : std::initializer_list<std::pair<const char*, const char*>>{
           {"tcp", R"(flow:established,to_server; content:"User-Agent|3a|";)"},
           {"tcp", R"(flow:established,to_client; content:"Content-Type|3a|"; content:"text/"; within:12;)"},
           {"tcp", R"(flow:established; content:"|ff|SMB";)"},
           {"tcp", R"(flow:established,to_server; content:"PASS ";)"},
           {"udp", R"(content:"|03|com|00|";)"},
           {"http", R"(http.uri; content:"/"; pcre:"/\.\w+$/";)"},
           {"http", R"(http.stat_code; content:"200";)"},
           {"http", R"(file.data; content:"</html>"; nocase;)"},
           {"dns", R"(dns.query; content:"example";)"},
           {"tls", R"(tls.sni; content:".";)"},
           {"tls", R"(tls.cert_subject; content:"CN=";)"},
           {"ssh", R"(ssh.software; content:"OpenSSH";)"},
           {"smtp", R"(file.data; content:"e";)"}}) {
    rules += rule(protocol, options, ++sid);
  }
  return rules;
}

/// Each rule that fired, once for each captured frame that it fired on, and each record but for anomalies.
std::multiset<std::string> findings_of(Sensor& sensor, bool with_records) {
  sensor.worker().finish();
  std::set<std::pair<uint32_t, uint64_t>> alerts;
  for (const Sensor::SeenAlert& alert : sensor.alerts) alerts.emplace(alert.sid, alert.frame);
  std::multiset<std::string> findings;
  for (const auto& [sid, frame] : alerts) findings.insert("alert " + std::to_string(sid));
  for (const std::string& record : sensor.records) {
    if (with_records && !record.starts_with("anomaly")) findings.insert(record);
  }
  return findings;
}

std::string only_in(const std::multiset<std::string>& a, const std::multiset<std::string>& b) {
  std::vector<std::string> difference;
  std::set_difference(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(difference));
  return testing::PrintToString(difference);
}

TEST(Scrambled, RealCapturesGiveTheSameFindings) {
  REQUIRE_SHARED();
  const char* chosen_seed = std::getenv("WEIR_SEED");
  const uint32_t seed = chosen_seed != nullptr ? std::stoul(chosen_seed) : 1;
  const std::string rules = everyday_rules();
  size_t total = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(shared_path("captures"))) {
    if (file.path().extension() != ".pcap" || file.file_size() > 200 * kKiB) continue;
    // Without a handshake, a stream starts at whichever segment comes first.
    const std::vector<std::string> settings{"stream.midstream=false", "files.hash=all"};
    Sensor plain(rules, settings);
    Sensor scrambled(rules, settings);
    Scrambler scrambler(seed);
    Traffic copy;
    capture::for_each_frame(file.path(), [&](Frame frame) {
      frame.checksum_trusted = true;  // many were captured before offload filled them in
      plain.worker().process(frame);
      scrambler.scramble(frame, [&](const Frame& each) {
        scrambled.worker().process(each);
        copy.frame(std::string(as_text(each.bytes)), each.link).frames().back().time = each.time;
      });
    });
    // Whether a junk line is logged as a message or as a body depends on how much of it has come.
    const std::string name = file.path().stem();
    const bool has_junk = name == "http-09-content-length-confusion" || name == "http-11-request-then-cruft";
    const auto expected = findings_of(plain, !has_junk);
    const auto found = findings_of(scrambled, !has_junk);
    if (found != expected) {
      const std::string kept = testing::TempDir() + "scrambled-" + name + ".pcap";
      copy.write_pcap(kept);
      ADD_FAILURE() << kept << "\nmissed: " << only_in(expected, found)
                    << "\nextra: " << only_in(found, expected);
    }
    total += expected.size();
  }
  EXPECT_GT(total, 1000);
}

}  // namespace
}  // namespace weir::test
