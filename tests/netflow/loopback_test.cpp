#include <gmock/gmock.h>
#include <poll.h>

#include <random>

#include "messages.h"
#include "support/files.h"
#include "udp.h"
#include "weir/base/error.h"
#include "weir/netflow/collector.h"
#include "weir/netflow/exporter.h"

namespace weir::netflow {
namespace {

class NetflowLoopback : public testing::Test {
 protected:
  void start() {
    collector = std::make_unique<Collector>(
        settings, counters,
        [this](std::span<const event::FlowRecord> flows) {
          collected.insert(collected.end(), flows.begin(), flows.end());
        },
        [this](const std::string& message) { reports.push_back(message); });
  }
  void send(const std::string& datagram) {
    ASSERT_GT(::send(connect_udp(collector->endpoints().at(0)).get(), datagram.data(), datagram.size(), 0),
              0);
  }

  test::TempDir dir;
  CollectSettings settings{.listen = {*Endpoint::parse("127.0.0.1:0")}, .state_file = dir.path() / "state"};
  CounterRegistry counters;
  std::vector<event::FlowRecord> collected;
  std::vector<std::string> reports;
  std::unique_ptr<Collector> collector;
};

event::Flow random_flow(std::mt19937_64& random) {
  const auto address = [&, v4 = random() % 2 == 0] {
    return v4 ? Address::v4(random()) : Address{random(), random()};
  };
  event::Flow flow{.origin = {.source = {address(), static_cast<uint16_t>(random())},
                              .destination = {address(), 443},
                              .protocol = random() % 4 == 0 ? ip::kIcmp : ip::kTcp,
                              .icmp_type = 8,
                              .interface = 1,
                              .vlan = {12}},
                   .start = from_micros(kExportMs * 1000 + static_cast<int64_t>(random() % 1'000'000'000))};
  flow.end = flow.start + Duration(random() % 1'000'000'000);
  for (const Direction direction : kDirections) {
    flow.traffic[direction] = {
        .packets = random() % 3, .ip_bytes = random(), .tcp_flags = static_cast<uint8_t>(random())};
  }
  return flow;
}

TEST_F(NetflowLoopback, ExportedFlowsComeBackUnchanged) {
  std::mt19937_64 random(4);
  std::vector<event::FlowRecord> expected;
  for (const auto format : {ExportSettings::Format::ipfix, ExportSettings::Format::v9}) {
    start();
    Exporter exporter({.to = collector->endpoints(), .format = format}, false, counters);
    const std::unique_ptr<event::Sink> workers[] = {exporter.make_sink(), exporter.make_sink()};
    for (size_t i = 0; i < 300; ++i) {
      const event::Flow flow = random_flow(random);
      workers[i % 2]->on_flow(flow);
      event::split_by_direction(flow, [&](const event::FlowRecord& record) {
        expected.emplace_back(record).exporter = *Address::parse("127.0.0.1");
      });
    }
    for (const auto& worker : workers) worker->flush();
    collector.reset();
  }
  std::sort(expected.begin(), expected.end());
  std::sort(collected.begin(), collected.end());
  EXPECT_TRUE(collected == expected);
  EXPECT_EQ(counters.value("netflow.export.flows"), expected.size());
  EXPECT_EQ(counters.value("netflow.collect.sequence_gaps") + counters.value("netflow.collect.malformed"), 0);
}

/// Exports a flow that ends at each of those seconds. Returns each IPFIX message's time and first set's id.
std::vector<std::pair<uint32_t, uint16_t>> exported_headers(ExportSettings settings, bool live,
                                                            std::initializer_list<int64_t> ends) {
  const FileDescriptor socket = bind_udp(*Endpoint::parse("127.0.0.1:0"));
  settings.to = {local_endpoint(socket)};
  CounterRegistry counters;
  Exporter exporter(settings, live, counters);
  for (const int64_t end : ends) {
    event::Flow flow{.end = from_micros(end * 1'000'000)};
    flow.traffic[Direction::to_server].packets = 1;
    exporter.make_sink()->on_flow(flow);
  }
  std::vector<std::pair<uint32_t, uint16_t>> headers;
  pollfd wait{socket.get(), POLLIN, 0};
  for (std::array<uint8_t, 20> start;
       ::poll(&wait, 1, 20) > 0 && ::recv(wait.fd, &start, sizeof start, 0) > 0;)
    headers.emplace_back(load_be<uint32_t>(&start[4]), load_be<uint16_t>(&start[16]));
  return headers;
}

TEST(NetflowExport, TimeNeverGoesBackAndTemplatesAreRepeatedAsAsked) {
  using testing::Pair;
  EXPECT_THAT(
      exported_headers({.template_datagrams = 2}, false, {500, 400, 600}),
      testing::ElementsAre(Pair(500, 2), Pair(500, 257), Pair(500, 257), Pair(600, 2), Pair(600, 257)));
}

TEST(NetflowExport, ALiveMessageIsDatedWhenItLeaves) {
  const int64_t before = to_millis(wall_clock_now()) / 1000;
  EXPECT_GE(exported_headers({}, true, {500}).at(1).first, before);
}

TEST_F(NetflowLoopback, TemplatesOutliveTheCollectorAndADamagedFileIsNamed) {
  const Fields fields = flow_with({});
  start();
  send(message_of({}, template_set(kIpfix, 256, fields)));
  collector.reset();
  start();
  send(message_of({}, set_of(256, record_of(fields))));
  collector.reset();
  EXPECT_EQ(collected.size(), 1);
  dir.write("state", "weirnf1\ndamaged");
  start();
  collector.reset();
  EXPECT_THAT(reports, testing::ElementsAre(testing::HasSubstr("state: its checksum is wrong")));
}

TEST_F(NetflowLoopback, APortInUseIsNamed) {
  start();
  settings.listen = collector->endpoints();
  EXPECT_THAT([&] { start(); }, testing::ThrowsMessage<Error>(testing::HasSubstr("Address already in use")));
}

}  // namespace
}  // namespace weir::netflow
