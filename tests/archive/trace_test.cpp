#include "sample.h"
#include "weir/archive/print.h"

namespace weir::archive {
namespace {

class Worm : public testing::Test {
 protected:
  void SetUp() override {
    scratch_.write({contact("10.0.0.1", "10.0.0.2", 445, 1000), contact("10.0.0.1", "10.0.0.3", 445, 9000),
                    // A longer path that gets there first.
                    contact("10.0.0.2", "10.0.0.3", 445, 1000), contact("10.0.0.3", "10.0.0.4", 445, 3000),
                    contact("10.0.0.1", "10.0.0.5", 445, 4000), contact("10.0.0.3", "10.0.0.1", 445, 5000),
                    // Before it was reached, and on another port.
                    contact("10.0.0.2", "10.0.0.8", 445, 999), contact("10.0.0.2", "10.0.0.9", 80, 2000)});
  }

  Trace follow(TraceRequest request) const {
    request.filter = parse_filter("dst port 445");
    return trace(Archive(scratch_.settings.directory), request);
  }

  Scratch scratch_;
  const Address origin_ = ip_of("10.0.0.1");
};

TEST_F(Worm, SpreadsOnlyForwardInTime) {
  EXPECT_EQ(format_tree(follow({origin_})),
            "10.0.0.1  2024-05-06 07:00:01.000  contacted 3 hosts\n"
            "|- 10.0.0.2  2024-05-06 07:00:01.000  contacted 1 host\n"
            "|  `- 10.0.0.3  2024-05-06 07:00:01.000  contacted 2 hosts\n"
            "|     `- 10.0.0.4  2024-05-06 07:00:03.000\n"
            "`- 10.0.0.5  2024-05-06 07:00:04.000\n");
  EXPECT_EQ(format_tree(follow({ip_of("::1")})), "::1  contacted 0 hosts\n");
}

TEST_F(Worm, IsCutByDepthAndByContacts) {
  EXPECT_EQ(format_tree(follow({.origin = origin_, .depth = 1})),
            "10.0.0.1  2024-05-06 07:00:01.000  contacted 3 hosts\n"
            "|- 10.0.0.2  2024-05-06 07:00:01.000  contacted 1 host\n"
            "|- 10.0.0.5  2024-05-06 07:00:04.000\n"
            "`- 10.0.0.3  2024-05-06 07:00:09.000\n");
  EXPECT_EQ(follow({.origin = origin_, .min_contacts = 1}).hosts.size(), 3);
}

TEST_F(Worm, PrintsAsJsonAndDot) {
  const Trace found = follow({.origin = ip_of("10.0.0.3"), .depth = 1});
  std::string text;
  JsonWriter json(text);
  write_json(json, found);
  EXPECT_THAT(text,
              testing::HasSubstr(R"({"ip":"10.0.0.4","parent":"10.0.0.3",)"
                                 R"("reached":"2024-05-06T07:00:03.000000+0000","depth":1,"contacts":0})"));
  EXPECT_THAT(format_dot(found),
              testing::HasSubstr(R"("10.0.0.3" -> "10.0.0.1" [label="2024-05-06 07:00:05.000"];)"));
}

}  // namespace
}  // namespace weir::archive
