// What rules make of a body does not depend on how it is cut, coded or framed.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "attack.h"

namespace weir::test {
namespace {

/// The parameter is whether the sensor is inline.
struct OddBody : testing::TestWithParam<bool> {
  static Sids alerts_for(const std::string& rules, const std::string& answer, size_t segment_size = 1460) {
    Traffic traffic;
    Connection(traffic).connect().client(http_get()).server(answer, {.size = segment_size}).close();
    return Sensor(rules, {GetParam() ? "inline=true" : "inline=false"}).run(traffic);
  }

  static std::string in_chunks(std::string_view body, size_t size, std::string_view headers = {}) {
    std::string text = fmt::format("HTTP/1.1 200 OK\r\n{}Transfer-Encoding: chunked\r\n\r\n", headers);
    for (size_t at = 0; at < body.size(); at += size)
      text += fmt::format("{:04X};a=b\r\n{}\r\n", body.substr(at, size).size(), body.substr(at, size));
    return text + "0\r\nLate: 1\r\n\r\n";
  }

  static constexpr std::string_view kGzipped = "Content-Encoding: gzip\r\n";
  const std::string marker_rule = rule("http", R"(file.data; content:"MARKER";)");
};
INSTANTIATE_TEST_SUITE_P(Trust, OddBody, testing::Bool());

TEST_P(OddBody, AMarkerAlertsOnceInEachForm) {
  const std::string page = prose(500) + "MARKER" + prose(500, 2);
  const std::string packed = gzip(page);
  const std::string longer = gzip_response(page + prose(9000, 3));
  for (const std::string& answer :
       {http_response(raw_deflate(page), "Content-Encoding: deflate\r\n"),
        http_response(gzip(zlib_deflate(gzip(page))), "Content-Encoding: x-gzip, deflate, GZIP\r\n"),
        http_response(page, kGzipped), http_response(zlib_deflate(page), kGzipped),
        http_response(gzip(page.substr(0, 503)) + gzip("") + gzip(page.substr(503), 0), kGzipped),
        http_response(packed.substr(0, packed.size() - 8), kGzipped), longer.substr(0, longer.size() - 900),
        in_chunks(page, 503), in_chunks(packed, 1, kGzipped), in_chunks(page, 7, "Content-Length: 3\r\n"),
        "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\n\r\n" +
            http_response(packed, "Content-Encoding:\r\n gzip\r\n"),
        "HTTP/1.1 200 OK\r\nContent-Length: 20x\r\nContent-Encoding: gzip\r\n\r\n" + packed, page}) {
    for (const size_t size : {3, 1460})
      EXPECT_EQ(alerts_for(marker_rule, answer, size), Sids{1}) << answer.substr(0, 90);
  }
}

TEST_P(OddBody, DepthCountsFromTheBodyAndNotFromAChunk) {
  const std::string rules = rule("http", R"(file.data; content:"MARKER"; depth:6;)", 1) +
                            rule("http", R"(file.data; content:"MARKER"; offset:10; depth:6;)", 2);
  EXPECT_EQ(alerts_for(rules, in_chunks("0123456789MARKER", 10)), Sids{2});
  EXPECT_EQ(alerts_for(rules, in_chunks("MARKER0123456789", 2)), Sids{1});
}

TEST_P(OddBody, FiftyMegabytesWithTheMarkerAtTheEnd) {
  std::string members;
  for (const std::string megabyte = gzip(std::string(1'000'000, ' ')); members.size() < 50 * megabyte.size();)
    members += megabyte;
  EXPECT_EQ(alerts_for(rule("http", R"(file.data; content:"MARKER"; offset:50000000;)"),
                       http_response(members + gzip("MARKER"), kGzipped)),
            Sids{1});
}

TEST_P(OddBody, TheEndOfACompressedBodyIsSeenHoweverItComes) {
  const std::string rules = rule("http", R"(file.data; content:"MARKER"; endswith;)", 1) +
                            rule("http", R"(file.data; content:"MARKER"; bsize:506;)", 2) +
                            rule("http", R"(file.data; content:"MARKER"; isdataat:!1,relative;)", 3);
  // A stored block that is not the last.
  const std::string open = unhex("1f8b 0800 00000000 0003  00 fa01 05fe") + std::string(500, '.') + "MARKER";
  for (const char* end : {"0300 00000000 00000000", "", "07"}) {
    for (const size_t size : {1, 1460})
      EXPECT_THAT(alerts_for(rules, http_response(open + unhex(end), kGzipped), size),
                  testing::UnorderedElementsAre(1, 2, 3))
          << end;
  }
}

TEST_P(OddBody, TheEndOfASegmentIsNotTheEndOfTheBody) {
  const std::string rules = rule("http", R"(file.data; content:"id=1"; pcre:"/id=1(?:&|$)/";)");
  EXPECT_EQ(alerts_for(rules, http_response("id=12"), 1), Sids{});
  EXPECT_EQ(alerts_for(rules, http_response("id=1"), 1), Sids{1});
  EXPECT_EQ(alerts_for(rules, gzip_response("id=1"), 1), Sids{1});
}

}  // namespace
}  // namespace weir::test
