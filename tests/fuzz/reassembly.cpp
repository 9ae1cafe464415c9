// A hostile client against a model of the server. The input is a byte of settings and then segments, each
// four bytes: offset, length, which version of the text it carries, and what else happens.
//
// Inline, whatever the server's application reads must have been delivered, in those very bytes, by then.
// Passively, the same holds as long as the client sends only one version.
#include "flow/sensor.h"
#include "fuzz/fuzz.h"
#include "weir/base/cursor.h"
#include "weir/flow/tracker.h"

namespace weir::fuzz {
namespace {

enum Action : uint8_t {
  kFin = 1,
  kLost = 2,
  kAnswer = 4,
  kPause = 8,
  kReset = 16,
  kWrongAck = 32,
  kNoAck = 64
};

/// Takes whatever reaches it, and lets later bytes replace those it has not read: the opposite of weir's
/// choice.
struct Server {
  void receive(size_t offset, const std::string& bytes) {
    window.resize(std::max(window.size(), offset + bytes.size()));
    for (size_t i = 0; i < bytes.size(); ++i) window[offset + i] = bytes[i];
    while (read.size() < window.size() && window[read.size()] != 0) read += window[read.size()];
  }

  std::string window;
  std::string read;
};

}  // namespace

std::vector<std::string> seeds() {
  std::vector<std::string> all;
  for (const char* settings : {"00", "01", "03"}) {
    for (const char* segments :
         {"00080004 08080005", "10080000 08080000 00080004 18000001", "00080002 00100104 20080008 08400004",
          "04080000 00060210 000a0020 0a020040"}) {
      all.push_back(test::unhex(std::string(settings) + segments));
    }
  }
  return all;
}

void run(Bytes input) {
  using test::kDown, test::kUp;
  Cursor in(input);
  const uint8_t choices = in.u8();
  const bool is_inline = (choices & 1) != 0;
  // A passive sensor that is short of memory may give up a hole.
  test::Sensor sensor({.is_inline = is_inline}, is_inline && (choices & 2) != 0 ? 8 * kKiB : kMiB * 8);
  test::Connection tcp(sensor.traffic);
  tcp.initial_sequences(0xffffff80, 1).connect();
  sensor.watch();
  Server server;
  while (in.remaining() >= 4) {
    const size_t offset = in.u8() + server.read.size() / 128 * 64;
    std::string bytes(in.u8(), ' ');
    const size_t version = in.u8() % (is_inline ? 3 : 1);
    const uint8_t action = in.u8() & (is_inline ? 0xff : kLost | kAnswer | kPause | kReset);
    for (size_t i = 0; i < bytes.size(); ++i) bytes[i] = static_cast<char>('a' + (offset + i + version) % 23);

    test::Segment segment = tcp.segment(kUp, bytes, offset);
    if ((action & kFin) != 0) segment.flags |= test::flags::kFin;
    if ((action & kReset) != 0) segment.flags |= test::flags::kRst;
    if ((action & kNoAck) != 0) segment.flags &= ~test::flags::kAck;
    if ((action & kWrongAck) != 0) segment.acknowledgment += 1 << 30;
    tcp.put(kUp, segment);
    const bool arrives = !sensor.watch().last.must_drop && (action & (kLost | kReset)) == 0;
    if (arrives) server.receive(offset, bytes);
    require(sensor.text[kUp].starts_with(server.read), "the server reads only what was inspected");

    if ((action & kPause) != 0) sensor.traffic.wait(std::chrono::seconds(5));
    if ((action & (kAnswer | kPause)) != 0) {
      test::Segment answer = tcp.segment(kDown);
      answer.acknowledgment += server.read.size();
      tcp.put(kDown, answer);
    }
  }
}

}  // namespace weir::fuzz
