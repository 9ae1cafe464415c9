// The literal sets, the partial-hit tables and the header index only save work: with them, on every CPU
// variant, the alerts are those of trying every rule on everything.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

#include "sensor.h"
#include "weir/base/text.h"

namespace weir::test {
namespace {

class Scenario {
 public:
  explicit Scenario(uint32_t seed) : random_(seed) {}

  std::string rules(uint32_t count) {
    std::string text;
    for (uint32_t sid = 1; sid <= count; ++sid) {
      const bool on_http = random_() % 2 == 0;
      std::string options =
          pick({"", "", "flow:established;", "flowbits:isset,a;", "flowbits:set,a;", "flowbits:isnotset,a;"});
      if (on_http) {
        options +=
            pick({"http.uri;", "http.header;", "file.data;", "file.data;", "file.data; strip_whitespace;"}) +
            contents();
        if (random_() % 4 == 0) options += pick({"http.header;", "pkt_data;", "file.data;"}) + contents();
      } else {
        options += pick({"", "", "", "dsize:>20;", "dsize:<12;", "flow:to_server;"}) + contents();
      }
      text += fmt::format("alert {} {} {} {} {} {} ({} sid:{};)\n",
                          on_http ? "http" : pick({"tcp", "udp", "ip", "tcp-pkt"}), addresses(), ports(),
                          pick({"->", "->", "<>"}), addresses(), ports(), options, sid);
    }
    return text;
  }

  Traffic traffic() {
    Traffic traffic;
    for (int host = 1; host <= 6; ++host) {
      const std::string client = fmt::format("{}.0.0.{}:4000", pick({"10", "10", "11"}), host);
      const std::string server =
          pick({"203.0.113.1:", "203.0.113.1:", "10.1.1.1:"}) + pick({"80", "80", "81", "84", "90"});
      const Cut cut{5 + random_() % 900};
      traffic.udp(client, server, words(6, " ")).udp(server, client, words(6, " "));
      Connection connection(traffic, client, server);
      connection.connect();
      for (int turn = 0; turn < 2; ++turn) {
        const std::string page = words(4, " ") + std::string(random_() % 40'000, '.') + words(4, " ");
        if (host % 3 == 0) {
          connection.client(words(8, ""), {1 + cut.size % 20})
              .server(words(8, " ") + std::string(5000, '.') + words(3, ""), cut);
        } else {
          connection.client(http_get("/" + words(4, ""), "X: " + words(4, " ") + "\r\n"), cut);
          connection.server(host % 3 == 1 ? gzip_response(page) : http_response(page), {cut.size + 700});
        }
      }
      connection.close();
    }
    return traffic;
  }

 private:
  std::string pick(std::initializer_list<const char*> choices) {
    return choices.begin()[random_() % choices.size()];
  }
  std::string addresses() {
    return pick({"any", "any", "any", "$HOME_NET", "$EXTERNAL_NET", "![10.0.0.2,10.0.0.4]"});
  }
  std::string ports() { return pick({"any", "any", "any", "any", "80", "[80:84]", "[1:79,81:]"}); }
  std::string word() {
    return pick({"a", "Z", "qx", "QX", "zebra", "Zebra", "quixotic", "jackdaws_love_my_sphinx", "x9"});
  }

  std::string words(int count, std::string_view separator) {
    std::string text;
    for (int i = 0; i < count; ++i) text.append(word()).append(separator);
    return text;
  }

  std::string contents() {
    std::string text;
    for (size_t i = 0, count = 1 + random_() % 3; i < count; ++i) {
      const std::string literal = word();
      const size_t reach = literal.size() + random_() % 9;
      const std::string place[] = {"",
                                   "",
                                   fmt::format("depth:{};", reach),
                                   fmt::format("offset:1; depth:{};", reach),
                                   "distance:0;",
                                   fmt::format("within:{};", reach)};
      text += fmt::format(R"(content:{}"{}"; {}{})", i != 0 && random_() % 5 == 0 ? "!" : "", literal,
                          pick({"", "", "nocase;"}), place[random_() % (i == 0 ? 4 : 6)]);
    }
    return text + pick({"", "", "", R"(pcre:"/\d/R";)"});
  }

  std::minstd_rand random_;
};

std::vector<std::pair<uint32_t, uint64_t>> alerts_of(const std::string& rules, const Traffic& traffic,
                                                     std::vector<std::string> settings) {
  settings.emplace_back("packet-alert-max=1000");
  Sensor sensor(rules, settings);
  sensor.run(traffic);
  std::vector<std::pair<uint32_t, uint64_t>> alerts;
  alerts.reserve(sensor.alerts.size());
  for (const Sensor::SeenAlert& alert : sensor.alerts) alerts.emplace_back(alert.sid, alert.frame);
  std::sort(alerts.begin(), alerts.end());
  return alerts;
}

TEST(Prefilter, ChangesNoAlert) {
  for (uint32_t seed = 1; seed <= 20; ++seed) {
    Scenario scenario(seed);
    const std::string rules = scenario.rules(120);
    const Traffic traffic = scenario.traffic();
    const auto expected = alerts_of(rules, traffic, {"inline", "detect.prefilter=false"});
    ASSERT_GT(expected.size(), 20U);
    for (const Isa isa : supported_isas()) {
      const auto found = alerts_of(rules, traffic, {"inline", "match.isa=" + std::string(name_of(isa))});
      std::vector<std::pair<uint32_t, uint64_t>> differing;
      std::set_symmetric_difference(expected.begin(), expected.end(), found.begin(), found.end(),
                                    std::back_inserter(differing));
      ASSERT_TRUE(differing.empty()) << "seed " << seed << ", " << found.size() << " alerts for "
                                     << expected.size() << ", frame " << differing[0].second << ": "
                                     << split(rules, '\n')[differing[0].first - 1];
    }
  }
}

}  // namespace
}  // namespace weir::test
