// Every protocol parser, held to what the detector relies on. The input is a byte of settings, a byte that
// picks the port, and then turns: a byte of flags, two of length, and the data.
#include "app/recorder.h"
#include "app/samples.h"
#include "fuzz/fuzz.h"
#include "weir/app/conversation.h"
#include "weir/base/cursor.h"

namespace weir::fuzz {
namespace {

enum Option : uint8_t { kUdp = 1, kMidstream = 2, kInline = 4, kLimited = 8, kEveryField = 16 };
enum TurnFlag : uint8_t {
  kFromServer = 1,
  kGap = 2,
  kClose = 4,
  kFlush = 8,
  kInPieces = 16,
  kOtherFlow = 32
};

constexpr std::array<uint16_t, 16> kPorts{8000, 53,  21,  25,  5353, 23,   69,   88,
                                          123,  161, 389, 443, 500,  3389, 4500, 137};
/// Where the second flow goes, and what the FTP seed announces.
constexpr uint16_t kDataPort = 5001;

struct Turn {
  uint8_t flags = 0;
  std::string data;
};

std::string script(uint8_t options, uint8_t port, const std::vector<Turn>& turns) {
  std::string input{static_cast<char>(options), static_cast<char>(port)};
  for (const Turn& turn : turns) input += static_cast<char>(turn.flags) + test::sized(2, turn.data);
  return input;
}

struct Flow {
  Flow(app::Context& context, uint8_t options, uint16_t port)
      : is_udp((options & kUdp) != 0),
        conversation(context, {test::endpoint("10.0.0.1:40000"),
                               {test::address("10.0.0.2"), port},
                               is_udp ? ip::kUdp : ip::kTcp,
                               (options & kMidstream) != 0}) {}

  void take_turn(uint8_t flags, Bytes data) {
    Direction direction =
        ((flags & kFromServer) != 0) != reversed ? Direction::to_client : Direction::to_server;
    if (closed[direction]) return;
    uint64_t gap = (flags & kGap) != 0 && !is_udp ? 1U << (flags >> 6) * 3 : 0;
    for (Cursor rest(data); !rest.empty(); gap = 0) {
      const Bytes piece =
          rest.take((flags & kInPieces) != 0 ? std::min<size_t>(3, rest.remaining()) : rest.remaining());
      // A copy of its own, so that a sanitizer sees any use of it later.
      const std::vector<uint8_t> segment(piece.begin(), piece.end());
      if (conversation.identify(direction, segment)) {
        reversed = !reversed;
        direction = opposite(direction);
        std::swap(closed.items[0], closed.items[1]);
      }
      conversation.feed(direction, segment, gap, recorder);
    }
    if (app::Transaction* current = conversation.current(direction)) recorder.describe(*current);
    if ((flags & kFlush) != 0) conversation.flush(recorder);
    closed[direction] = (flags & kClose) != 0 && !is_udp;
    if (closed[direction]) conversation.close(direction, recorder);
  }

  void finish() {
    conversation.finish(recorder);
    recorder.check_all_ended();
    for (const std::string& breach : recorder.breaches) require(false, breach.c_str());
  }

  bool is_udp;
  bool reversed = false;
  PerDirection<bool> closed;
  test::Recorder recorder;
  app::Conversation conversation;
};

std::vector<std::vector<Turn>> http_stories() {
  using namespace test;
  const Turn get{0, "GET http://h:1/a/../%u0041%c0%af?b#c HTTP/1.1\r\nHost: h\r\nA: 1\r\n 2\r\nA: 3\r\n\r\n"};
  const auto coded = [](const std::string& coding, const std::string& body) {
    return Turn{kFromServer, "HTTP/1.1 200 OK\r\nContent-Encoding: " + coding +
                                 "\r\nContent-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body};
  };
  return {
      {get, coded("gzip", gzip("text text text")), get, coded("deflate, gzip", gzip(raw_deflate("text")))},
      {get, coded("br", unhex("8f0180 74657874 03")), get,
       coded("zstd", unhex("28b52ffd 2004 210000 74657874"))},
      {get,
       {kFromServer,
        "HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 206 OK\r\nContent-Range: bytes 0-1/9\r\nTransfer-Encoding: "
        "chunked\r\n\r\n2;x\r\nok\r\n0\r\nT: 1\r\n\r\n"}},
      {{0,
        "POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Type: multipart/form-data; "
        "boundary=b\r\nContent-Length: 60\r\n\r\n"},
       {0, "--b\r\nContent-Disposition: a; filename=\"f\"\r\n\r\ncontents\r\n--b--"},
       {kFromServer | kClose, "HTTP/1.0 400 No\r\n\r\nbody"}},
      {{0, "CONNECT h:443 HTTP/1.0\r\n\r\n"},
       {kFromServer, "HTTP/1.0 200 OK\r\n\r\n"},
       {0, tls_record(22, client_hello())}},
      {{0, "GET / HTTP/1.1\r\nUpgrade: h2c\r\n\r\n"},
       {kFromServer, "HTTP/1.1 101 Go\r\nUpgrade: x\r\n\r\n"},
       get},
      {{0, "GET /old\r\n"}, {kFromServer, "body"}},
  };
}

}  // namespace

std::vector<std::string> seeds() {
  using namespace test;
  std::vector<std::vector<Turn>> stories = http_stories();
  const std::string flight = server_hello(tls_extension(16, sized(2, "\2h2"))) +
                             tls_message(11, sized(3, sized(3, make_certificate()))) + tls_message(14, "");
  stories.insert(stories.end(),
                 {
                     {{0, tls_record(22, client_hello())},
                      {kFromServer, tls_record(22, flight)},
                      {0, tls_record(24, unhex("010001ff")) + tls_record(23, "x")}},
                     {{0, sized(2, dns_query())}, {kFromServer, sized(2, dns_answer())}},
                     {{kFromServer, "SSH-2.0-a\r\n" + ssh_packets()}, {0, "SSH-2.0-b\r\n" + ssh_packets()}},
                     {{kFromServer, "220 a\r\n"},
                      {0, "EHLO b\r\nMAIL FROM:<c>\r\nRCPT TO:<d>\r\nDATA\r\n"},
                      {kFromServer, "354 go\r\n"},
                      {0, std::string(kMail) + ".\r\nBDAT 2 LAST\r\nabRSET\r\nSTARTTLS\r\n"},
                      {kFromServer, "220 go\r\n"}},
                     {{0, "USER a\r\nEPRT |1|10.0.0.1|2000|\r\nPASV\r\nRETR f\r\n"},
                      {kFromServer, "230-a\r\n230 b\r\n200 c\r\n227 (10,0,0,2,19,137)\r\n"},
                      {kFromServer | kOtherFlow, "file"},
                      {0, "AUTH TLS\r\n"},
                      {kFromServer, "226 d\r\n234 e\r\n"}},
                     {{0, bind_pdu() + request_pdus()}, {kFromServer, response_pdu()}},
                     {{0, smb2_requests()}, {kFromServer, smb2_response()}},
                     {{0, smb1_requests()}, {kFromServer, smb1_response()}},
                     {{0, std::string(kInvite)}, {kFromServer, "SIP/2.0 200 OK\r\n\r\n"}},
                 });
  stories.push_back({{kFromServer, "+OK\r\n+OK\r\nA: b\r\n\r\nc\r\n.\r\n"}, {0, "STLS\r\n\x16\3\1"}});
  stories.push_back({{kFromServer, "* OK a\r\n* 1 FETCH (BODY[] {9}\r\nA: b\r\n\r\nc)\r\n"},
                     {0, "a STARTTLS\r\n\x16\3\1"}});
  std::vector<std::string> all;
  for (const std::vector<Turn>& story : stories) {
    all.push_back(script(kEveryField, 0, story));
    all.push_back(script(kInline | kMidstream | kLimited, 0, story));
  }
  all.push_back(script(kUdp, 1, {{0, dns_query()}, {kFromServer, dns_answer()}}));
  all.push_back(
      script(kUdp, 0, {{0, rpc_datagram(0, 0, "stub")}, {kFromServer, rpc_datagram(2, 0, "result")}}));
  all.push_back(script(kUdp, 0, {{0, std::string(kInvite)}}));
  return all;
}

void run(Bytes input) {
  // Making a context costs far more than an input does, so there is one for each mix of settings.
  struct Worker {
    explicit Worker(const app::Settings& settings)
        : context(settings, {}, budget, counters, [](std::string_view) { return true; }) {}
    CounterRegistry counters;
    Budget budget{counters, "app", kGiB};
    app::Context context;
  };
  static std::map<uint8_t, Worker> workers;

  Cursor cursor(input);
  const uint8_t options = cursor.u8();
  const uint64_t body_limit = (options & kLimited) != 0 ? 40 : 0;
  const app::Settings settings{.is_inline = (options & kInline) != 0,
                               .request_body_limit = body_limit,
                               .response_body_limit = body_limit,
                               .compression_bomb_limit = kKiB,
                               .double_decode_path = body_limit != 0};
  Worker& worker = workers.try_emplace(options & (kInline | kLimited), settings).first->second;
  for (size_t id = 0; id < app::protocols().size(); ++id) {
    worker.context.set_fields_in_use(static_cast<app::ProtocolId>(id),
                                     (options & kEveryField) != 0 ? ~uint64_t{0} : 0);
  }
  {
    Flow first(worker.context, options, kPorts[cursor.u8() % kPorts.size()]);
    std::optional<Flow> second;
    while (!cursor.empty()) {
      const uint8_t flags = cursor.u8();
      const size_t size = cursor.be16();
      if ((flags & kOtherFlow) != 0 && !second) second.emplace(worker.context, options, kDataPort);
      ((flags & kOtherFlow) != 0 ? *second : first)
          .take_turn(flags, cursor.take(std::min(size, cursor.remaining())));
    }
    first.finish();
    if (second) second->finish();
  }
  require(worker.budget.used() == 0, "all memory is returned");
}

}  // namespace weir::fuzz
