#include <gmock/gmock.h>

#include "messages.h"
#include "support/files.h"
#include "support/traffic.h"
#include "weir/netflow/collector.h"

namespace weir::netflow {
namespace {

std::vector<event::FlowRecord> flows_in(const std::string& path, CounterRegistry& counters,
                                        const CollectSettings& settings = {}) {
  std::vector<event::FlowRecord> all;
  collect_from_captures(
      {path}, settings, counters,
      [&all](std::span<const event::FlowRecord> flows) { all.insert(all.end(), flows.begin(), flows.end()); },
      {}, [](double) { return true; });
  return all;
}

TEST(NetflowCaptures, FindsFragmentedDatagramsAmongOtherTraffic) {
  const Fields fields = flow_with({{1, 4, 7}});
  std::string records;
  for (int i = 0; i < 300; ++i) records += record_of(fields);
  const std::string message = message_of({}, template_set(kIpfix, 256, fields) + set_of(256, records));
  test::Traffic traffic;
  // A DNS query whose id is v5's version number.
  traffic.udp("10.0.0.1:999", "10.0.0.2:53",
              test::unhex("00 05 01 00 00 01 00 00 00 00 00 00") + std::string(80, 'a'));
  const std::string packet =
      test::udp_packet(test::endpoint("[2001:db8::1]:1"), test::endpoint("[2001:db8::2]:2"), message);
  for (const std::string& piece : test::fragments(packet, 1232)) traffic.ip(piece);
  const test::TempDir dir;
  CounterRegistry counters;
  const auto flows = flows_in(dir.write("flows.pcap", traffic.pcap()), counters);
  ASSERT_EQ(flows.size(), 300);
  EXPECT_EQ(flows.back().exporter.to_string(), "2001:db8::1");
}

TEST(NetflowCaptures, RealExportersSendNothingMalformed) {
  REQUIRE_SHARED();
  size_t flows = 0;
  for (const auto& entry : std::filesystem::directory_iterator(test::shared_path("netflow"))) {
    if (entry.path().extension() != ".pcap") continue;
    CounterRegistry counters;
    flows += flows_in(entry.path(), counters).size();
    EXPECT_GT(counters.value("netflow.collect.datagrams"), 0) << entry.path();
    EXPECT_EQ(counters.value("netflow.collect.malformed"), 0) << entry.path();
  }
  EXPECT_GT(flows, 300);
}

}  // namespace
}  // namespace weir::netflow
