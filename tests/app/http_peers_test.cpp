// Messages that RFC 9112 allows, or that real servers and browsers take, are read as those read them.
#include <fmt/format.h>

#include "talk.h"
#include "weir/base/text.h"

namespace weir::test {
namespace {

constexpr std::string_view kAsk = "GET /a HTTP/1.1\r\nHost: h\r\n\r\n";
constexpr std::string_view kShown = "<script>a page that only shows once it is inflated</script>";

std::string packed_answer(std::string_view status_line = "HTTP/1.1 200 OK\r\n") {
  const std::string body = gzip(kShown);
  return fmt::format("{}Content-Encoding: gzip\r\nContent-Length: {}\r\n\r\n{}", status_line, body.size(),
                     body);
}

/// `answer` is shown as `text`, and the connection's next answer is found behind it.
void expect_shown(const std::string& answer, std::string_view text = kShown) {
  SCOPED_TRACE(printable(answer.substr(0, 120)));
  however_cut([&](Talk& talk) {
    talk.client(kAsk).server(answer).client(kAsk).server(packed_answer()).end();
    EXPECT_THAT(talk.downloads(), ElementsAre(text, kShown));
  });
}

TEST(HttpPeers, AnyTokenIsAMethodAndAnyWhiteSpaceADelimiter) {
  for (const std::string_view line : {"frob /b HTTP/1.1", "X.509 /b HTTP/1.2", "GET\v/b\fHTTP/1.1",
                                      "FROB\t/b\tHTTP/1.1 ", "GET\r/b HTTP/1.1", " \tGET /b HTTP/1.1"}) {
    const std::string request = std::string(line) + "\r\nHost: h\r\n\r\n";
    EXPECT_THAT(Talk().client(request).asked("http.uri"), ElementsAre("/b")) << line;
    EXPECT_THAT(Talk().client(std::string(kAsk) + request).asked("http.uri"), ElementsAre("/a", "/b"))
        << line;
  }
  EXPECT_THAT(Talk().client(std::string(kAsk) + "%! /b HTTP/1.0\r\n\r\n").asked("http.uri"),
              ElementsAre("/a", "/b"));
  EXPECT_THAT(Talk().client("GET /a b\tHTTP/1.0\r\n\r\n").asked("http.uri"), ElementsAre("/a b"));
  EXPECT_EQ(Talk().client("frob /b RTSP/1.0\r\n\r\n").server("no\r\n").protocol(), "failed");
}

TEST(HttpPeers, AHostMayEndInADot) {
  Talk talk;
  talk.client("GET / HTTP/1.1\r\nHost: Bad.example.:81\r\n\r\nGET http://b./ HTTP/1.1\r\nHost: b.\r\n\r\n");
  EXPECT_THAT(talk.asked("http.host"), ElementsAre("bad.example.", "b"));
  EXPECT_THAT(talk.asked("http.host.raw"), ElementsAre("Bad.example.:81", "b."));
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

TEST(HttpPeers, ATrailerMayRepeatARepeatedHost) {
  const std::string host(40, 'h');
  Talk talk;
  talk.client(
      fmt::format("POST / HTTP/1.1\r\nHost: {0}\r\nHost: b\r\nTransfer-Encoding: chunked\r\n\r\n"
                  "0\r\nHost: {0}{0}\r\n\r\n",
                  host));
  EXPECT_THAT(talk.asked("http.host.raw"), ElementsAre(host + ", b, " + host + host));
}

TEST(HttpPeers, RepeatsAreJoinedAmongManyHeaders) {
  std::string headers;
  for (int i = 0; i < 100; ++i) headers += fmt::format("H{}: a\r\n", i * 37 % 100);
  for (int i = 0; i < 100; ++i) headers += fmt::format("h{}: b\r\n", i);
  const auto seen = Talk().client("GET / HTTP/1.0\r\n" + headers + "\r\n").asked("http.request_header");
  EXPECT_EQ(seen.size(), 100U);
  EXPECT_THAT(seen, ::testing::Each(::testing::EndsWith(": a, b")));
}

TEST(HttpPeers, OddStatusLines) {
  expect_shown(packed_answer("HTTP/1.1 200 OK\r"));
  expect_shown("HTTP/1.1 100x\r\nContent-Length: 999\r\n\r\n" + packed_answer());
  however_cut([](Talk& talk) {
    talk.client(kAsk).server(packed_answer("junkhttp/2.0 200 OK\r\n")).end();
    EXPECT_THAT(talk.downloads(), ElementsAre("junk", kShown));
    EXPECT_THAT(talk.logged("http", "/http/status"), ElementsAre("200"));
  });
}

TEST(HttpPeers, ALengthInDoubtDoesNotCutTheBody) {
  for (const std::string_view length :
       {"Content-Length: 12x", "Content-Length: -12", "Content-Length: 12, 99", "Content-Length: 9999x",
        "Content-Length: none", "Content-Length: 12\r\nContent-Length: 99", "X: y\r\n Content-Length: 12",
        "X: y\rContent-Length: 12", "Content-Length : 12",
        "Transfer-Encoding: identity\r\nContent-Length: 12"}) {
    expect_shown(
        fmt::format("HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n{}\r\n\r\n{}", length, gzip(kShown)));
  }
  // Nobody waits for another answer, so this is text.
  expect_shown("HTTP/1.1 200 OK\r\nContent-Length: 1x\r\n\r\na HTTP/1.1 b", "a HTTP/1.1 b");
}

TEST(HttpPeers, AListOfOneLengthIsThatLength) {
  Talk talk;
  talk.client(kAsk).server("HTTP/1.1 200 OK\r\nContent-Length: 2, 2\r\n\r\nok");
  EXPECT_THAT(talk.logged("fileinfo", "/fileinfo/size"), ElementsAre("2"));
}

TEST(HttpPeers, AResetContentDoesNotHideTheNextAnswer) {
  however_cut([](Talk& talk) {
    talk.client(kAsk).server("HTTP/1.1 205 Reset\r\n\r\n").client(kAsk).server(packed_answer());
    EXPECT_THAT(talk.downloads(), ElementsAre(kShown));
  });
}

TEST(HttpPeers, ChunkSizesAsStrtoulReadsThem) {
  const std::string head = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
  expect_shown(head + "0x3\r\nMAR\r\n+3\r\nKER\r\n0\r\n\r\n", "MARKER");
  expect_shown(head + "3\r\nMAR3\r\nKER0\r\n\r\n", "MARKER");
  expect_shown(head + "3\r\nMAR junk\r\n3\r\nKER\r\n0\r\n\r\n", "MARKER");
  expect_shown(head + "10000000000000003 MARKER", "10000000000000003 MARKER");
}

TEST(HttpPeers, ChunksThatBrowsersDoNotUndoHideNoText) {
  for (const std::string head : {"HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
                                 "HTTP/1.1 200 OK\r\nTransfer-Encoding: xchunked\r\n\r\n",
                                 "HTTP/1.1 200 OK\r\nX: y\r\n Transfer-Encoding: chunked\r\n\r\n"}) {
    expect_shown(head + "3\r\nMAR\r\n3\r\nKER\r\n0\r\n\r\n", "MARKER");
    expect_shown(head + "5;<MARKER>\r\n", "5;<MARKER>\r\n");
    expect_shown(head + "1\r\nx<MARKER>\r\n", "x<MARKER>\r\n");
    expect_shown(head + "0\r\n<MARKER>\r\n\r\n", "<MARKER>\r\n\r\n");
  }
  expect_shown("HTTP/1.2 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3;a\r\nMAR\r\n3;b\r\nKER\r\n0\r\n\r\n",
               "MARKER");
}

TEST(HttpPeers, ABadChunkDoesNotHideLaterRequests) {
  however_cut([](Talk& talk) {
    talk.client("POST /1 HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: xchunked\r\n\r\n")
        .client(kAsk)
        .client(kAsk);
    EXPECT_THAT(talk.asked("http.uri"), ElementsAre("/1", "/a", "/a"));
    EXPECT_THAT(talk.anomalies, ElementsAre("invalid_request_chunk_len"));
  });
}

TEST(HttpPeers, ARequestWithChunksAndALengthIsAnAnomaly) {
  Talk talk;
  talk.client(
      "POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 3\r\nTransfer-Encoding: "
      "chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n");
  EXPECT_THAT(talk.uploads(), ElementsAre("x"));
  EXPECT_THAT(talk.anomalies, ElementsAre("request_chunked_with_length"));
}

TEST(HttpPeers, PaddingDoesNotHideTheFraming) {
  const std::string padding = "X: " + std::string(300 * kKiB, 'x') + "\r\n";
  EXPECT_THAT(Talk().client(kAsk).server(packed_answer("HTTP/1.1 200 OK\r\n" + padding)).downloads(),
              ElementsAre(kShown));

  std::string names = "HTTP/1.1 200 OK\r\n";
  for (int i = 0; i < 1100; ++i) names += fmt::format("H{}: v\r\n", i);
  EXPECT_THAT(
      Talk().client(kAsk).server(names + "Content-Encoding : gzip\r\n\r\n" + gzip(kShown)).end().downloads(),
      ElementsAre(kShown));

  Talk upload;
  upload.client("POST /1 HTTP/1.0\r\n" + padding + "Content-Length: 6\r\n\r\n").client("marker").client(kAsk);
  EXPECT_THAT(upload.uploads(), ElementsAre("marker"));
  EXPECT_THAT(upload.asked("http.uri"), ElementsAre("/1", "/a"));
}

}  // namespace
}  // namespace weir::test
