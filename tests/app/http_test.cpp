#include "talk.h"

namespace weir::test {
namespace {

constexpr std::string_view kGet = "GET /a HTTP/1.1\r\nHost: h\r\n\r\n";
constexpr std::string_view kOk = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

TEST(Http, GivesRulesEachBuffer) {
  however_cut([](Talk& talk) {
    const std::string headers =
        "Host: WWW.Example.com:8000\r\nCookie: a=1\r\nAccept: x\r\nUser-Agent:  curl \r\naccept: y\r\n\r\n";
    talk.client("GET /a/../b%20c?q=%41+ HTTP/1.1\r\n" + headers);
    talk.server(
        "HTTP/1.1 404 Not Found\r\nSet-Cookie: s=2\r\nContent-Type: text/html; x\r\nContent-Length: "
        "2\r\n\r\nno");
    EXPECT_EQ(talk.protocol(), "http");
    EXPECT_THAT(talk.asked("http.method"), ElementsAre("GET"));
    EXPECT_THAT(talk.asked("http.uri"), ElementsAre("/b c?q=A+"));
    EXPECT_THAT(talk.asked("http.uri.raw"), ElementsAre("/a/../b%20c?q=%41+"));
    EXPECT_THAT(talk.asked("http.host"), ElementsAre("www.example.com"));
    EXPECT_THAT(talk.asked("http.host.raw"), ElementsAre("WWW.Example.com:8000"));
    EXPECT_THAT(talk.asked("http.header"),
                ElementsAre("Host: WWW.Example.com:8000\r\nAccept: x, y\r\nUser-Agent: curl\r\n"));
    EXPECT_THAT(talk.asked("http.header.raw"), ElementsAre(headers));
    EXPECT_THAT(talk.asked("http.header_names"),
                ElementsAre("\r\nHost\r\nCookie\r\nAccept\r\nUser-Agent\r\n\r\n"));
    EXPECT_THAT(talk.asked("http.request_header"),
                ElementsAre("Host: WWW.Example.com:8000", "Cookie: a=1", "Accept: x, y", "User-Agent: curl"));
    EXPECT_THAT(talk.asked("http.cookie"), ElementsAre("a=1"));
    EXPECT_THAT(talk.asked("http.referer"), IsEmpty());
    EXPECT_THAT(talk.answered("http.cookie"), ElementsAre("s=2"));
    EXPECT_THAT(talk.answered("http.stat_msg"), ElementsAre("Not Found"));
    EXPECT_THAT(talk.answered("file.name"), ElementsAre("/b c"));
    EXPECT_THAT(
        talk.records["http"],
        ElementsAre(R"({"http":{"hostname":"www.example.com","http_port":8000,"url":"/a/../b%20c?q=%41+",)"
                    R"("http_user_agent":"curl","http_content_type":"text/html","http_method":"GET",)"
                    R"("protocol":"HTTP/1.1","status":404,"length":2}})"));
  });
}

TEST(Http, NormalisesTargets) {
  const std::pair<std::string, std::string> cases[] = {
      {"/", "/"},
      {"//a///b/", "/a/b/"},
      {"/a\\b%5cc%2Fd", "/a/b/c/d"},
      {"/a/./b/../../../c", "/c"},
      {"/a/%2e%2e/b", "/b"},
      {"/a/b/..", "/a"},
      {"/.a/..b/...", "/.a/..b/..."},
      {"../a/b", "a/b"},
      {"/%2541%zz%4", "/%41%zz%4"},
      {"/%u0041%uFF0F%u2215x%u4e00", "/A/x?"},
      {"/a%c0%afb%c3%a9%ffz", "/a/b\xe9?z"},
      {"/a?b=/../%2f//%ff#%41",
       "/a?b=/..///"
       "/\xff#A"},
      {"/a b c", "/a b c"},
      {"/a%00b", "/a\0b"s},
      {"http://u:p@Other:81/x?y", "/x?y"},
      {"http://other?y", "/?y"},
  };
  Sensor sensor;
  for (const auto& [target, normal] : cases) {
    Talk talk({.sensor = &sensor});
    EXPECT_THAT(talk.client("GET " + target + " HTTP/1.0\r\n\r\n").asked("http.uri"), ElementsAre(normal))
        << target;
  }
}

TEST(Http, DecodesTwiceOnlyIfTold) {
  Talk talk({.settings = {.double_decode_query = true}});
  EXPECT_THAT(talk.client("GET /%2541?%2541 HTTP/1.0\r\n\r\n").asked("http.uri"), ElementsAre("/%41?A"));
  EXPECT_THAT(talk.anomalies, ElementsAre("double_encoded_uri"));
}

TEST(Http, TheTargetsHostWins) {
  Talk talk;
  talk.client("GET http://Real.example./ HTTP/1.1\r\nHost: decoy\r\n\r\n");
  EXPECT_THAT(talk.asked("http.host"), ElementsAre("real.example"));
  EXPECT_THAT(talk.anomalies, ElementsAre("host_header_ambiguous"));
}

TEST(Http, ReadsOddRequestsAsServersDo) {
  however_cut([](Talk& talk) {
    talk.client("\r\nget\t/a  HTTP/1.1\nHost : h\nX: 1\n\t2\nno colon\n\n")
        .client("FROB /b\r\nHost: i\r\n\r\n");
    EXPECT_THAT(talk.asked("http.method"), ElementsAre("get", "FROB"));
    EXPECT_THAT(talk.asked("http.uri"), ElementsAre("/a", "/b"));
    EXPECT_THAT(talk.asked("http.header"), ElementsAre("Host: h\r\nX: 1 2\r\n: no colon\r\n", "Host: i\r\n"));
    EXPECT_THAT(talk.anomalies,
                ElementsAre("method_delim_non_compliant", "request_field_missing_colon",
                            "request_invalid_lws_after_name", "request_line_missing_protocol"));
  });
}

TEST(Http, PairsPipelinedRequestsWithResponsesThatHaveNoBody) {
  however_cut([](Talk& talk) {
    talk.client(
        "HEAD /1 HTTP/1.0\r\n\r\nGET /2 HTTP/1.0\r\n\r\nPOST /3 HTTP/1.0\r\nContent-Length: "
        "1\r\n\r\nx\r\nGET /4 HTTP/1.0\r\n\r\n");
    talk.server(
            "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nHTTP/1.1 304 Same\r\nContent-Length: 9\r\n\r\n"
            "HTTP/1.1 204 Nothing\r\n\r\nHTTP/1.0 201 Made\r\n\r\nuntil the end")
        .end();
    EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("/1", "/2", "/3", "/4"));
    EXPECT_THAT(talk.logged("http", "/http/status"), ElementsAre("200", "304", "204", "201"));
    EXPECT_THAT(talk.downloads(), ElementsAre("until the end"));
    EXPECT_THAT(talk.anomalies, IsEmpty());
  });
}

TEST(Http, ARefusedExpectationSendsNoBody) {
  Talk talk;
  talk.client("PUT /1 HTTP/1.0\r\nExpect: 100-continue\r\nContent-Length: 900\r\n\r\n");
  talk.server("HTTP/1.1 401 No\r\nContent-Length: 0\r\n\r\n").client(kGet);
  EXPECT_THAT(talk.asked("http.uri"), ElementsAre("/1", "/a"));
}

TEST(Http, InspectsBytesBeyondTheDeclaredLength) {
  Talk talk;
  talk.client("POST / HTTP/1.0\r\nContent-Length: 1\r\n\r\nabc\r\n"s.append(kGet));
  talk.server(std::string(kOk) + "more").server("later").server(kOk);
  EXPECT_THAT(talk.uploads("http.request_body"), ElementsAre("abc\r\n"));
  EXPECT_THAT(talk.downloads(), ElementsAre("okmore", "later", "ok"));
  EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("/", "/a"));
  EXPECT_THAT(talk.anomalies, ElementsAre("request_body_unexpected", "response_body_unexpected"));
}

TEST(Http, KeepsItsPlaceAcrossAGapInABody) {
  Talk talk;
  talk.client(kGet).server("HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\n").lose(Direction::to_client, 2);
  talk.server("cd").lose(Direction::to_client, 4).server("ij").client(kGet).server(kOk);
  EXPECT_THAT(talk.downloads(), ElementsAre("<2 lost>cd<4 lost>ij", "ok"));
  EXPECT_THAT(talk.logged("fileinfo", "/fileinfo/gaps"), ElementsAre("true", "false"));
}

TEST(Http, FindsItsPlaceAfterAGapThatHeldAHead) {
  however_cut([](Talk& talk) {
    talk.client("GET /1 HTTP/1.0\r\n\r\n").server(kOk).client("GET /2 HTTP/1.0\r\n\r\n");
    talk.lose(Direction::to_client, 100)
        .server("the end of a body")
        .client("GET /3 HTTP/1.0\r\n\r\n")
        .server(kOk);
    talk.lose(Direction::to_server, 9).client("of: a head\r\n\r\nGET /5 HTTP/1.0\r\n\r\n").end();
    EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("/1", "/2", "/3", "/5"));
    EXPECT_THAT(talk.logged("http", "/http/status"), ElementsAre("200", "-", "200", "-"));
  });
}

TEST(Http, AGapTooSmallForAResponseCostsNone) {
  however_cut([](Talk& talk) {
    talk.client(kGet).server(kOk).client(kGet).lose(Direction::to_client, 2).server(kOk);
    EXPECT_THAT(talk.logged("http", "/http/status"), ElementsAre("200", "200"));
  });
}

TEST(Http, FollowsOneSideAlone) {
  Talk talk;
  talk.server(kOk).server("HTTP/1.1 500 Cut\r\nServer: x\r\n").end();
  EXPECT_THAT(talk.logged("http", "/http/status"), ElementsAre("200", "500"));
  EXPECT_THAT(talk.answered("http.server"), ElementsAre("x"));
}

TEST(Http, TrailersReviseTheHeaders) {
  however_cut([](Talk& talk) {
    talk.client(kGet).server(
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\nLate: 1\r\n\r\n");
    EXPECT_THAT(talk.answered("http.header"), ElementsAre("Transfer-Encoding: chunked\r\nLate: 1\r\n"));
  });
}

TEST(Http, TakesFilesOutOfAForm) {
  however_cut([](Talk& talk) {
    const std::string form =
        "--b\r\nContent-Disposition: form-data; name=\"t\"\r\n\r\ntext\r\n"
        "--b\r\nContent-Disposition: form-data; name=\"filename=x\"; "
        "filename=\"C:\\a;.exe\"\r\n\r\nMZ\r\n--bb\r\r\n-\r\n\r\n"
        "--b\nContent-Disposition: form-data; filename=x; filename*=UTF-8''%41.txt\n\nabc\n--b--";
    talk.client("POST / HTTP/1.0\r\nContent-Type: multipart/form-data; boundary=\"b\"\r\nContent-Length: " +
                std::to_string(form.size()) + "\r\n\r\n" + form);
    EXPECT_THAT(talk.uploads("http.request_body"), ElementsAre(form));
    EXPECT_THAT(talk.uploads(), ElementsAre("MZ\r\n--bb\r\r\n-\r\n", "abc"));
    EXPECT_THAT(talk.asked("file.name"), ElementsAre("C:\\a;.exe", "A.txt"));
    EXPECT_EQ(talk.logged("fileinfo", "/fileinfo/sha256").back(),
              "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  });
}

TEST(Http, HashesWhatTheSettingAndTheRulesAskFor) {
  using Hashing = app::Settings::Hashing;
  const auto is_hashed = [](Hashing hashing, const std::string& type, const std::string& body) {
    Talk talk({.settings = {.hashing = hashing}});
    talk.client(kGet).server("HTTP/1.0 200 OK\r\nContent-Type: " + type + "\r\n\r\n" + body).end();
    return talk.logged("fileinfo", "/fileinfo/sha256").at(0) != "-";
  };
  EXPECT_FALSE(is_hashed(Hashing::downloads, "text/html", "<html>"));
  EXPECT_TRUE(is_hashed(Hashing::downloads, "text/html", "MZ program"));
  EXPECT_TRUE(is_hashed(Hashing::downloads, "application/octet-stream", "data"));
  EXPECT_TRUE(is_hashed(Hashing::all, "text/html", "<html>"));
  EXPECT_FALSE(is_hashed(Hashing::none, "application/octet-stream", "data"));

  Talk talk({.settings = {.hashing = Hashing::none}});
  talk.sensor.context.set_fields_in_use(app::find_protocol("http"), ~uint64_t{0});
  talk.client(kGet).server("HTTP/1.0 200 OK\r\n\r\nabc").end();
  EXPECT_THAT(talk.answered("file.md5"), ElementsAre("900150983cd24fb0d6963f7d28e17f72"));
  EXPECT_THAT(talk.answered("file.size"), ElementsAre("3"));
}

TEST(Http, ConnectLeadsToAnotherProtocol) {
  however_cut([](Talk& talk) {
    talk.client("CONNECT far:22 HTTP/1.0\r\n\r\nSSH-2.0-early\r\n")
        .server("HTTP/1.0 200 OK\r\n\r\nSSH-2.0-far\r\n");
    EXPECT_EQ(talk.protocol(), "ssh");
    EXPECT_EQ(talk.conversation.original_protocol(), app::find_protocol("http"));
    EXPECT_THAT(talk.asked("ssh.software"), ElementsAre("early"));
    EXPECT_THAT(talk.answered("ssh.software"), ElementsAre("far"));
    EXPECT_THAT(talk.logged("http", "/http/hostname"), ElementsAre("far"));
  });
}

TEST(Http, ARefusedTunnelOrUpgradeStaysHttp) {
  however_cut([](Talk& talk) {
    talk.client("CONNECT far:22 HTTP/1.0\r\n\r\n").server("HTTP/1.0 407 Who\r\nContent-Length: 0\r\n\r\n");
    talk.client("GET /1 HTTP/1.0\r\nUpgrade: h2c\r\n\r\nfrob /2 HTTP/1.0\r\n\r\n").server(kOk).server(kOk);
    EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("far:22", "/1", "/2"));
  });
}

TEST(Http, AnUpgradeNeedsBothEnds) {
  constexpr std::string_view kSwitch = "HTTP/1.1 101 Go\r\nUpgrade: WebSocket\r\n\r\n";
  Talk agreed;
  EXPECT_EQ(agreed.client("GET / HTTP/1.0\r\nUpgrade: websocket\r\n\r\n").server(kSwitch).protocol(),
            "websocket");
  Talk with_body;
  with_body.client(kGet).server("HTTP/1.1 101 Go\r\nContent-Length: 2\r\n\r\nok");
  EXPECT_THAT(with_body.downloads(), ElementsAre("ok"));
  Talk unasked;
  EXPECT_THAT(unasked.client(kGet).server(kSwitch).server(kOk).downloads(), ElementsAre("ok"));
}

TEST(Http, EndlessHeadsStayWithinBounds) {
  Talk talk({.cut = 1460});
  talk.client("POST /" + std::string(kMiB, 'a') + " HTTP/1.1\r\n");
  for (int i = 0; i < 2000; ++i) talk.client("H" + std::to_string(i) + ": v\r\n");
  talk.client("Content-Length: 6\r\nLong: " + std::string(4 * kMiB, 'v'));
  EXPECT_LT(talk.sensor.budget.used(), 640 * kKiB);
  talk.client("\r\n\r\nmarker").client(kGet);
  EXPECT_THAT(talk.uploads(), ElementsAre("marker"));
  EXPECT_EQ(talk.asked("http.uri").back(), "/a");
  EXPECT_THAT(talk.anomalies,
              ::testing::IsSupersetOf({"request_field_too_long", "request_too_many_headers"}));
  EXPECT_EQ(talk.sensor.counters.value("app_layer.limit.headers"), 1U);
}

TEST(Http, UnansweredRequestsDoNotPileUp) {
  Talk talk;
  talk.client(kGet).server(kOk);
  for (int i = 0; i < 2000; ++i) talk.client(kGet);
  EXPECT_LT(talk.sensor.budget.used(), 2 * kMiB);
  EXPECT_THAT(talk.anomalies, ElementsAre("too_many_transactions"));
  EXPECT_EQ(talk.end().records["http"].size(), 2001U);
}

TEST(Http, NestedTunnelsAreBounded) {
  Talk talk;
  std::string switches;
  for (int i = 0; i < 5000; ++i) switches += "HTTP/1.1 101 Go\r\n\r\n";
  talk.client(kGet).server(switches);
  EXPECT_THAT(talk.anomalies, Contains("applayer_proto_detection_skipped"));
}

}  // namespace
}  // namespace weir::test
