#include <bitset>
#include <random>

#include "loading.h"

namespace weir::rules {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

bool source_holds(const std::string& list, std::string_view address, const Settings& settings = {}) {
  const Rule rule = load_one("alert ip " + list + " any -> any any (sid:1;)", settings);
  return !rule.source || rule.source->contains(Address::parse(address).value());
}

TEST(Sets, Addresses) {
  struct Case {
    std::string list;
    std::string_view inside, outside;
  };
  const Case cases[] = {{"$HTTP_SERVERS", "172.31.255.255", "172.32.0.0"},
                        {"$EXTERNAL_NET", "8.8.8.8", "10.0.0.1"},
                        {"!$EXTERNAL_NET", "10.0.0.1", "8.8.8.8"},
                        {"[!$EXTERNAL_NET,8.8.8.8]", "8.8.8.8", "8.8.4.4"},
                        {"[10.0.0.0/8, ![10.1.0.0/16, !10.1.1.0/24]]", "10.1.1.1", "10.1.2.1"},
                        {"[any,!1.2.3.4]", "2001:db8::1", "1.2.3.4"},
                        {"1.2.3.4-1.2.3.9", "1.2.3.9", "1.2.3.10"},
                        {"::/0", "2001:db8::1", "1.2.3.4"},
                        {"!10.0.0.0/8", "255.255.255.255", "2001:db8::1"},
                        {"![10.0.0.0/8,fc00::/7]", "2001:db8::1", "fd00::1"}};
  for (const Case& c : cases) {
    EXPECT_TRUE(source_holds(c.list, c.inside)) << c.list;
    EXPECT_FALSE(source_holds(c.list, c.outside)) << c.list;
  }
  EXPECT_EQ(why_skipped("alert ip 1.2.3.256 any -> any any (sid:1;)").reason, "bad address");
  EXPECT_EQ(why_skipped("alert ip any 9:8 -> any any (sid:1;)").reason, "bad port");
  EXPECT_EQ(why_skipped("alert ip [1.2.3.4 any -> any any (sid:1;)").reason, "syntax");
}

TEST(Sets, PortListsEqualAPlainBitmap) {
  std::mt19937 random(2);
  for (int round = 0; round < 300; ++round) {
    std::bitset<40> named;
    std::bitset<40> negated;
    std::string list;
    for (int term = 0; term < 5; ++term) {
      const size_t first = random() % 30;
      const size_t last = first + random() % 8;
      const bool negate = random() % 2 == 0;
      for (size_t port = first; port <= last; ++port) (negate ? negated : named).set(port);
      list += (term == 0 ? "[" : ",") + std::string(negate ? "!" : "") + std::to_string(first) + ":" +
              std::to_string(last);
    }
    if (named.none()) named.set();
    const Rule rule = load_one("alert tcp any " + list + "] -> any any (sid:1;)");
    for (uint16_t port = 0; port < 40; ++port) {
      ASSERT_EQ(rule.source_ports->contains(port), named[port] && !negated[port]) << list << " " << port;
    }
  }
}

TEST(Sets, BadVariablesAreErrorsOfTheSettings) {
  Settings settings;
  settings.address_groups = {{"A", "[1.1.1.1,$B]"}, {"B", "!$A"}};
  EXPECT_THAT([&] { load_one("", settings); }, ThrowsMessage<Error>(HasSubstr("by way of itself")));
  settings.address_groups = {{"HOME_NET", "10.0.0.0/33"}};
  EXPECT_THAT([&] { load_one("", settings); },
              ThrowsMessage<Error>(HasSubstr("vars.address-groups.HOME_NET")));
}

TEST(Sets, NestingIsBoundedAndDoesNotMultiply) {
  Settings settings;
  settings.address_groups["V0"] = "1.2.3.4";
  for (int i = 1; i < 30; ++i) {
    const std::string below = "$V" + std::to_string(i - 1);
    settings.address_groups["V" + std::to_string(i)]
        .append("[")
        .append(below)
        .append(",")
        .append(below)
        .append("]");
  }
  EXPECT_TRUE(source_holds("$V29", "1.2.3.4", settings));
  const std::string deep = std::string(100'000, '[') + "1.2.3.4" + std::string(100'000, ']');
  EXPECT_THAT(why_skipped("alert ip " + deep + " any -> any any (sid:1;)").message, HasSubstr("nested"));
}

}  // namespace
}  // namespace weir::rules
