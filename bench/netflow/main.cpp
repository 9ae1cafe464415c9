// The CPU time of decoding one flow from datagrams in memory, for each protocol.
#include <fmt/core.h>

#include <ctime>

#include "netflow/messages.h"
#include "weir/netflow/decoder.h"

namespace weir::netflow {
namespace {

constexpr uint16_t kRecordsInDatagram = 24;
constexpr size_t kBenchFlows = 6'000'000;

std::string repeated(const std::string& record) {
  std::string all;
  for (int i = 0; i < kRecordsInDatagram; ++i) all += record;
  return all;
}

void measure(std::string_view name, const std::string& templates, const std::string& datagram) {
  CounterRegistry counters;
  Decoder decoder({}, counters);
  std::vector<event::FlowRecord> flows;
  decoder.decode({}, as_bytes(templates), {}, flows);
  const std::clock_t start = std::clock();
  for (size_t i = 0; i < kBenchFlows / kRecordsInDatagram; ++i) {
    flows.clear();
    decoder.decode({}, as_bytes(datagram), {}, flows);
  }
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  const auto decoded = static_cast<double>(counters.value("netflow.collect.flows"));
  fmt::print("| {} | {:.0f} | {:.1f} |\n", name, seconds * 1e9 / decoded, decoded / seconds / 1e6);
}

}  // namespace
}  // namespace weir::netflow

int main() {
  using namespace weir::netflow;
  fmt::print("| protocol | ns a flow | million flows a second |\n|---|--:|--:|\n");
  measure("v5", "",
          record_of({{0, 2, kV5}, {0, 2, kRecordsInDatagram}, {0, 20}}) + repeated(std::string(48, '\6')));
  // What v5 holds, as a router's template has it.
  Fields fields = flow_with({{15, 4},
                             {10, 4},
                             {14, 4},
                             {2, 4},
                             {1, 4},
                             {22, 4},
                             {21, 4},
                             {7, 2},
                             {11, 2},
                             {6, 1},
                             {4, 1},
                             {5, 1},
                             {16, 4},
                             {17, 4},
                             {9, 1},
                             {13, 1}});
  const auto measure_templated = [&fields](std::string_view name, uint16_t version) {
    measure(name, message_of({version}, template_set(version, 256, fields)),
            message_of({version}, set_of(256, repeated(record_of(fields)))));
  };
  measure_templated("v9", kV9);
  fields.push_back({1, 0xffff, 0, 9, "\005https"});
  measure_templated("IPFIX, with a variable-length enterprise field", kIpfix);
}
