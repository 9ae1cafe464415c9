// Datagrams through the NetFlow decoder. The input is a series of them, each after a byte that picks its
// exporter and its 16-bit length. What the decoder learns must survive being saved and restored.
#include "fuzz/fuzz.h"
#include "netflow/messages.h"
#include "weir/base/cursor.h"
#include "weir/netflow/decoder.h"

namespace weir::fuzz {

std::vector<std::string> seeds() {
  using namespace netflow;
  const auto framed = [](const std::string& datagram) {
    std::string out;
    append_be(out, uint8_t{0}, static_cast<uint16_t>(datagram.size()));
    return out + datagram;
  };
  const Fields options = {{1, 4, 1}, {48, 2, 1}, {305, 4, 2}, {306, 4, 9}, {160, 8, 1000}};
  const Fields layouts[] = {
      flow_with({{1, 8, 9}, {2, 3, 1}, {21, 4, 5}, {22, 8, 1}, {48, 1, 1}, {232, 4, 1}}),
      flow_with({{82, 0xffff, 0, 0, "\001a"}, {1, 4, 1, 29305}, {154, 8, 5}, {162, 4, 9}}),
      {{27, 16, 1}, {28, 16, 2}, {4, 1, 58}, {139, 2, 1}, {158, 4, 1}, {151, 4, 1}}};
  std::vector<std::string> all{framed(record_of({{0, 2, kV5}, {0, 2, 1}, {0, 68, 1}}))};
  for (const uint16_t version : {kV9, kIpfix}) {
    for (const Fields& fields : layouts) {
      const std::string data = set_of(256, record_of(fields)) + set_of(257, record_of(options));
      const std::string templates =
          template_set(version, 256, fields) + template_set(version, 257, options, 1);
      all.push_back(framed(message_of({version}, data)) + framed(message_of({version, 1}, templates + data)));
    }
  }
  return all;
}

void run(Bytes input) {
  const netflow::CollectSettings settings{.template_memory = 256 * kKiB, .waiting_memory = 2 * kKiB};
  CounterRegistry counters;
  netflow::Decoder decoder(settings, counters);
  std::vector<event::FlowRecord> flows;
  for (Cursor in(input); !in.empty();) {
    const uint8_t choice = in.u8();
    const size_t length = in.be16();
    const Bytes bytes = in.take(std::min(length, in.remaining()));
    const std::vector<uint8_t> exact(bytes.begin(), bytes.end());
    decoder.decode({Address::v4(choice & 3), static_cast<uint16_t>(choice >> 2 & 3)}, exact,
                   Timestamp(std::chrono::minutes(choice >> 2)), flows);
  }
  require(flows.size() <= input.size() / 2, "a flow takes at least two bytes");
  for (const event::FlowRecord& flow : flows)
    require(flow.first_ms <= flow.last_ms, "a flow starts before it ends");
  require(counters.value("memory.netflow_waiting.used") <= settings.waiting_memory,
          "waiting data is bounded");

  const std::string saved = decoder.save(true);
  netflow::Decoder restored(settings, counters);
  restored.restore(saved);
  require(restored.save(true).size() == saved.size(), "nothing is lost in a restart");
}

}  // namespace weir::fuzz
