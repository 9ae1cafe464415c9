#include <brotli/encode.h>
#include <fmt/format.h>
#include <zlib.h>
#include <zstd.h>

#include <random>

#include "talk.h"

namespace weir::test {
namespace {

constexpr std::string_view kFetch = "GET / HTTP/1.1\r\nHost: h\r\n\r\n";

std::string page() {
  std::string text = "<html>";
  for (int i = 0; i < 40; ++i) text += fmt::format("<p>line {} of {}</p>", i, i * 7919);
  return text + "MARKER</html>";
}

std::string noise(size_t size) {
  std::mt19937 random(1);
  std::string text(size, 0);
  for (char& c : text) c = static_cast<char>('a' + random() % 26);
  return text;
}

std::string brotli(std::string_view text) {
  std::string out(BrotliEncoderMaxCompressedSize(text.size()), 0);
  size_t size = out.size();
  BrotliEncoderCompress(2, 22, BROTLI_MODE_GENERIC, text.size(), as_bytes(text).data(), &size,
                        reinterpret_cast<uint8_t*>(out.data()));
  return out.substr(0, size);
}

std::string zstd(std::string_view text) {
  std::string out(ZSTD_compressBound(text.size()), 0);
  return out.substr(0, ZSTD_compress(out.data(), out.size(), text.data(), text.size(), 1));
}

/// gzip with every optional header field, and a flush (an empty stored block) after each 50 bytes.
std::string ornate_gzip(std::string text) {
  std::string extra("ab\2\0xy", 6);
  std::string name = "name";
  const auto raw = [](std::string& bytes) { return reinterpret_cast<Bytef*>(bytes.data()); };
  gz_header header{.extra = raw(extra), .extra_len = 6, .name = raw(name), .comment = raw(name), .hcrc = 1};
  std::string out(text.size() * 2 + 100, 0);
  z_stream stream{.next_in = raw(text), .next_out = raw(out), .avail_out = static_cast<uInt>(out.size())};
  deflateInit2(&stream, 6, Z_DEFLATED, 31, 8, Z_DEFAULT_STRATEGY);
  deflateSetHeader(&stream, &header);
  for (size_t at = 0; at < text.size(); at += 50) {
    stream.avail_in = static_cast<uInt>(std::min<size_t>(50, text.size() - at));
    deflate(&stream, Z_SYNC_FLUSH);
  }
  deflate(&stream, Z_FINISH);
  deflateEnd(&stream);
  return out.substr(0, stream.total_out);
}

std::string coded_response(std::string_view coding, std::string_view body) {
  return fmt::format("HTTP/1.1 200 OK\r\nContent-Encoding: {}\r\nContent-Length: {}\r\n\r\n{}", coding,
                     body.size(), body);
}

void expect_page(std::string_view name, const std::string& response, const std::string& text = page()) {
  SCOPED_TRACE(name);
  however_cut([&](Talk& talk) {
    EXPECT_THAT(talk.client(kFetch).server(response).end().downloads(), ElementsAre(text));
  });
}

TEST(Bodies, EveryCodingAndLayer) {
  const std::string text = page();
  const std::pair<std::string_view, std::string> cases[] = {
      {"gzip", gzip(text)},
      {"x-gzip", gzip(text)},
      {"GZIP", gzip(text)},
      {"identity, gzip", gzip(text)},
      {"deflate", zlib_deflate(text)},
      {"deflate", raw_deflate(text)},
      {"deflate", raw_deflate(text, 0)},
      {"br", brotli(text)},
      {"zstd", zstd(text)},
      {"zstd", zstd(text.substr(0, 9)) + zstd(text.substr(9))},
      {"gzip, gzip", gzip(gzip(text))},
      {"deflate,br", brotli(raw_deflate(text))},
      {"br, zstd, gzip", gzip(zstd(brotli(text)))},
      {"gzip\r\nContent-Encoding: deflate", zlib_deflate(gzip(text))},
  };
  for (const auto& [coding, body] : cases) expect_page(coding, coded_response(coding, body));
}

TEST(Bodies, WrongLabels) {
  expect_page("zlib as gzip", coded_response("gzip", zlib_deflate(page())));
  expect_page("gzip as deflate", coded_response("deflate", gzip(page())));
  expect_page("gzip as br", coded_response("br", gzip(page())));
  expect_page("one layer as two", coded_response("gzip, gzip", gzip(page())));
  for (const std::string_view label : {"gzip", "deflate", "br", "zstd", "nonsense"})
    expect_page(label, coded_response(label, page()));
}

TEST(Bodies, PlainTextLabelledCompressedWhateverItStartsWith) {
  Sensor sensor;
  for (const std::string_view label : {"gzip", "br"}) {
    for (char first = ' '; first <= '~'; ++first) {
      for (const std::string& text : {first + page(), first + "\"MARKER\"}"s}) {
        Talk talk({.sensor = &sensor});
        EXPECT_THAT(talk.client(kFetch).server(coded_response(label, text)).downloads(), ElementsAre(text))
            << label;
      }
    }
  }
}

TEST(Bodies, OddGzip) {
  const std::string text = page();
  const std::string plain = gzip(text);
  expect_page("header fields and flushes", coded_response("gzip", ornate_gzip(text)));
  expect_page("members", coded_response("gzip", gzip(text.substr(0, text.size() - 10)) + gzip("") +
                                                    gzip(text.substr(text.size() - 10))));
  expect_page("stored", coded_response("gzip", gzip(text, 0)));
  expect_page("wrong CRC", coded_response("gzip", plain.substr(0, plain.size() - 8) + "12345678"));
  expect_page("no CRC", coded_response("gzip", plain.substr(0, plain.size() - 8)));
  const std::string longer = coded_response("gzip", gzip(text + noise(2000)));
  however_cut([&](Talk& talk) {
    talk.client(kFetch).server(longer.substr(0, longer.size() - 500)).end();
    EXPECT_THAT(talk.downloads(), ElementsAre(::testing::StartsWith(text)));
    EXPECT_THAT(talk.logged("fileinfo", "/fileinfo/state"), ElementsAre("TRUNCATED"));
  });
}

TEST(Bodies, GzipThatZlibRefusesButOthersRead) {
  std::string flagged = gzip(page());
  flagged[3] = '\xe0';
  expect_page("reserved flags", coded_response("gzip", flagged));

  // A last, dynamic block with 257 literal codes and 32 distance codes, in the order that it is read. Lengths
  // 0 and 1 have codes of one bit, and so have "A" and the end of the block.
  std::string bits =
      "101"
      "00000"
      "11111"
      "0111" +
      std::string(9, '0') + "100" + std::string(39, '0') + "100";
  std::string lengths(257 + 32, '0');
  lengths['A'] = lengths[256] = '1';
  bits += lengths + "0001";
  std::string block((bits.size() + 7) / 8, '\0');
  for (size_t i = 0; i < bits.size(); ++i)
    block[i / 8] = static_cast<char>(block[i / 8] | (bits[i] - '0') << i % 8);
  expect_page("32 distance codes", coded_response("gzip", gzip("").substr(0, 10) + block), "AAA");
}

TEST(Bodies, RawDeflateThatStartsLikeZlib) {
  for (const char second : {'\x01', '\x20'}) {  // the second asks for a preset dictionary
    const std::string stored(static_cast<size_t>(second), '\xff');
    const std::string block = "\x78"s + second + '\0' + static_cast<char>(~second) + '\xff' + stored;
    expect_page("stored", coded_response("deflate", block + raw_deflate(page())), stored + page());
  }
}

TEST(Bodies, TextBeforeACorruptPacketIsInspected) {
  const std::string text = page() + noise(300 * kKiB);
  for (const auto& [coding, body] : {std::pair("br", brotli(text)), std::pair("zstd", zstd(page()))}) {
    Talk talk;
    talk.client(kFetch).server(fmt::format("HTTP/1.1 200 OK\r\nContent-Encoding: {}\r\n\r\n", coding));
    talk.server(body.substr(0, 20 * kKiB)).server(std::string(20 * kKiB, '\xff'));
    EXPECT_THAT(talk.downloads(), ElementsAre(HasSubstr("MARKER"))) << coding;
  }
}

TEST(Bodies, OddFraming) {
  const std::string head = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n";
  const std::string text = "0123456789MARKER";
  const std::string chunks = "d\r\n0123456789MAR\r\n3\r\nKER\r\n0\r\n\r\n";
  expect_page("extensions", head + "\r\nd;a=\"b\"\r\n0123456789MAR\r\n3 ;c\r\nKER\r\n0;d\r\n\r\n", text);
  expect_page("trailers", head + "\r\n10\r\n" + text + "\r\n0\r\nA: b\r\n\r\n", text);
  expect_page("padding",
              head + "\r\n " + std::string(20000, '0') + "D \r\n0123456789MAR\r\n03\r\nKER\r\n000\r\n\r\n",
              text);
  expect_page("bare LF", "HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\nd\n0123456789MAR\n3\nKER\n0\n\n",
              text);
  expect_page("a length as well", head + "Content-Length: 4\r\n\r\n" + chunks, text);
  expect_page("folded", "HTTP/1.1 200 OK\r\nTransfer-Encoding:\r\n\tChunked\r\n\r\n" + chunks, text);
  expect_page("interim",
              "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nLink: x\r\n\r\n" + head + "\r\n" + chunks,
              text);
  expect_page("not chunked after all", head + "\r\n" + page());
  expect_page("a bad length", "HTTP/1.1 200 OK\r\nContent-Length: many\r\n\r\n" + page());
  expect_page("no status line", page());
  const std::string packed = gzip(page());
  expect_page(
      "a transfer coding",
      fmt::format("HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n{:x}\r\n{}\r\n0\r\n\r\n",
                  packed.size(), packed));
}

TEST(Bodies, Http09) {
  however_cut([](Talk& talk) {
    EXPECT_THAT(talk.client("GET /old\r\n").server(page()).end().downloads(), ElementsAre(page()));
    EXPECT_THAT(talk.logged("http", "/http/url"), ElementsAre("/old"));
  });
}

TEST(Bodies, ACompressedRequest) {
  const std::string body = gzip(page());
  however_cut([&](Talk& talk) {
    talk.client(fmt::format("POST / HTTP/1.0\r\nContent-Encoding: gzip\r\nContent-Length: {}\r\n\r\n{}",
                            body.size(), body));
    EXPECT_THAT(talk.uploads("http.request_body"), ElementsAre(page()));
    EXPECT_THAT(talk.uploads(), ElementsAre(page()));
  });
}

TEST(Bodies, FiftyMegabytesWithTheMarkerAtTheEnd) {
  const std::string megabyte = gzip(std::string(1'000'000, ' '));
  std::string body;
  for (int i = 0; i < 50; ++i) body += megabyte;
  Talk talk({.cut = 1460});
  talk.client(kFetch).server(coded_response("gzip", body + gzip("MARKER")));
  EXPECT_EQ(talk.body_bytes, 50'000'006U);
  EXPECT_TRUE(talk.downloads().at(0).ends_with(" MARKER"));
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

TEST(Bodies, ABombIsAnEventAndTheNextBodyIsInspected) {
  const std::string zeros(kMiB, 0);
  const std::string member = gzip(zeros);
  std::string members;
  std::string frames;
  for (int i = 0; i < 1000; ++i) members += member;
  for (const std::string frame = zstd(zeros); frames.size() < 4000;) frames += frame;
  for (const std::string& bomb :
       {coded_response("gzip, gzip", gzip(members)), coded_response("gzip, gzip, gzip", gzip(gzip(members))),
        coded_response("zstd", frames), coded_response("gzip, br", brotli(members))}) {
    Talk talk;
    talk.client(kFetch).server(bomb).client(kFetch).server(coded_response("gzip", gzip(page())));
    EXPECT_LE(talk.body_bytes, 8 * kMiB + 2048 * bomb.size());
    EXPECT_THAT(talk.anomalies, ElementsAre("compression_bomb"));
    EXPECT_EQ(talk.sensor.counters.value("app_layer.limit.compression_bomb"), 1U);
    EXPECT_EQ(talk.downloads().back(), page());
  }
}

TEST(Bodies, LayersPastTheLimitAreAnEvent) {
  Talk talk({.settings = {.coding_layer_limit = 1}});
  EXPECT_THAT(talk.client(kFetch).server(coded_response("br, gzip", gzip(brotli(page())))).downloads(),
              ElementsAre(brotli(page())));
  EXPECT_THAT(talk.anomalies, ElementsAre("too_many_encoding_layers"));
}

TEST(Bodies, LimitsCountDecodedBytes) {
  however_cut(
      [](Talk& talk) {
        talk.client("POST / HTTP/1.0\r\nContent-Length: 6\r\n\r\nabcdef")
            .server(coded_response("gzip", gzip(page())));
        EXPECT_THAT(talk.uploads(), ElementsAre("abc"));
        EXPECT_THAT(talk.downloads(), ElementsAre(page().substr(0, 100)));
      },
      {.settings = {.request_body_limit = 3, .response_body_limit = 100}});
}

TEST(Bodies, InlineNothingWaitsAndPassivelyAFlushEndsTheWait) {
  const std::string response = coded_response("gzip", gzip(page() + noise(200 * kKiB)));
  Talk inline_talk({.settings = {.is_inline = true}});
  EXPECT_THAT(inline_talk.client(kFetch).server(response.substr(0, 2000)).downloads(),
              ElementsAre(HasSubstr("MARKER")));

  Talk talk({.cut = 1460});
  talk.client(kFetch).server(response.substr(0, 50000));
  ASSERT_TRUE(talk.conversation.is_holding());
  talk.conversation.flush(talk);
  EXPECT_FALSE(talk.conversation.is_holding());
  EXPECT_THAT(talk.downloads(), ElementsAre(HasSubstr("MARKER")));
  EXPECT_LT(talk.sensor.budget.used(), 48 * kKiB);
  talk.server(response.substr(50000));
  EXPECT_EQ(talk.body_bytes, page().size() + 200 * kKiB);
  EXPECT_LT(talk.sensor.budget.used(), 6 * kKiB);
}

TEST(Bodies, AGapEndsACompressedBodyWithAnEvent) {
  const std::string response = coded_response("gzip", gzip(page() + noise(9000)));
  Talk talk;
  talk.client(kFetch)
      .server(response.substr(0, 2000))
      .lose(Direction::to_client, 10)
      .server(response.substr(2010));
  talk.client(kFetch).server(coded_response("gzip", gzip("next")));
  EXPECT_THAT(talk.downloads(), ElementsAre(HasSubstr("MARKER"), "next"));
  EXPECT_THAT(talk.anomalies, ElementsAre("invalid_gap"));
}

}  // namespace
}  // namespace weir::test
