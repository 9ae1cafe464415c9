// Frames of any link type through the decoder, the defragmenter and the tracker. The input is a byte of
// settings and then frames, each after its link type, the seconds before it and its 16-bit length.
#include "decode/wrappings.h"
#include "flow/sensor.h"
#include "fuzz/fuzz.h"
#include "weir/base/cursor.h"
#include "weir/flow/tracker.h"

namespace weir::fuzz {
namespace {

std::string record(LinkType link, std::string_view frame) {
  return test::big_endian(static_cast<uint16_t>(link), 2) + test::big_endian(frame.size(), 3) +
         std::string(frame);
}

}  // namespace

std::vector<std::string> seeds() {
  using namespace test;
  std::vector<std::string> all;
  for (const auto& [client, server] :
       {std::pair("10.0.0.1:1", "10.0.0.2:2"), std::pair("[fd00::1]:1", "[fd00::2]:2")}) {
    const std::string udp = udp_packet(endpoint(client), endpoint(server), "twenty-four bytes of data");
    for (const Wrapping& each : wrappings_of(udp)) all.push_back('\0' + record(each.link, each.frame));
    Traffic traffic;
    Connection tcp(traffic, client, server);
    tcp.connect("ab").client("cdef", {.size = 2, .order = Order::reversed}).server("gh").close().reset();
    for (const std::string& part : fragments(udp, 16)) traffic.ip(part);
    traffic.ip(icmp_packet(endpoint(server).address, endpoint(client).address, 3, 0, udp));
    std::string story;
    for (const Frame& frame : traffic.frames()) story += record(frame.link, as_text(frame.bytes));
    for (const char settings : {0, 1, 2, 5}) all.push_back(settings + story);
  }
  return all;
}

void run(Bytes input) {
  Cursor in(input);
  const uint8_t choices = in.u8();
  test::Sensor sensor({.midstream = (choices & 2) == 0,
                       .async_oneside = (choices & 8) != 0,
                       .verify_checksums = (choices & 16) != 0,
                       .is_inline = (choices & 1) != 0,
                       .depth = (choices & 32) != 0 ? 5U : 0U},
                      (choices & 4) != 0 ? 2 * kKiB : kMiB);
  Frame frame;
  while (!in.empty()) {
    frame.link = LinkType{in.be16()};
    frame.time += std::chrono::seconds(static_cast<int8_t>(in.u8()));
    const size_t length = in.be16();
    const Bytes bytes = in.take(std::min(length, in.remaining()));
    const std::vector<uint8_t> exact(bytes.begin(), bytes.end());
    frame.bytes = exact;
    frame.wire_length = exact.size() + ((choices & 64) != 0 ? 100 : 0);
    sensor.process(frame);
    decode::steering_hash(frame);
    require(!sensor.flows.exceeded() && !sensor.fragments.exceeded(), "memory stays inside the budgets");
  }
  sensor.tracker.end_all();
  require(sensor.flows.used() == 0, "ended flows return their memory");
}

}  // namespace weir::fuzz
