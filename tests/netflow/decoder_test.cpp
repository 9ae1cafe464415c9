#include "weir/netflow/decoder.h"

#include <gmock/gmock.h>

#include <list>
#include <random>

#include "messages.h"
#include "weir/base/error.h"

namespace weir::netflow {
namespace {

using event::FlowRecord;
using Span = std::pair<int64_t, int64_t>;

class NetflowDecoder : public testing::Test {
 protected:
  void restart() { decoder = std::make_unique<Decoder>(settings, *(counters = &registries.emplace_back())); }
  void SetUp() override { restart(); }

  std::vector<FlowRecord> receive(const std::string& datagram, std::string_view from = "192.0.2.1:1000") {
    std::vector<FlowRecord> flows;
    decoder->decode(*Endpoint::parse(from), as_bytes(datagram), now, flows);
    return flows;
  }
  /// Sends a template and one record of it.
  std::vector<FlowRecord> send(const Fields& fields, Header header = {}, uint16_t scopes = 0) {
    return receive(message_of(
        header, template_set(header.version, 300, fields, scopes) + set_of(300, record_of(fields))));
  }
  /// Start and end, relative to the export.
  Span times(const Fields& fields, Header header = {}) {
    const FlowRecord flow = send(flow_with(fields), header).at(0);
    return {flow.first_ms - kExportMs, flow.last_ms - kExportMs};
  }
  uint64_t count(const std::string& name) const { return counters->value("netflow.collect." + name); }

  CollectSettings settings;
  std::list<CounterRegistry> registries;
  CounterRegistry* counters = nullptr;
  std::unique_ptr<Decoder> decoder;
  Timestamp now;
  const Fields plain = flow_with({{1, 4, 100}});
  const std::string plain_data = set_of(256, record_of(plain));
};

std::string v5_datagram(uint32_t sequence, uint32_t uptime, uint32_t first, uint32_t last,
                        uint16_t sampling = 0) {
  std::string datagram;
  append_be(datagram, kV5, uint16_t{1}, uptime, kExportSeconds, 7'000'000U, sequence, uint16_t{0}, sampling);
  return datagram + record_of(flow_with({{0, 4, 0x0a000003},
                                         {0, 2, 1},
                                         {0, 2, 2},
                                         {0, 4, 3},
                                         {0, 4, 400},
                                         {0, 4, first},
                                         {0, 4, last},
                                         {0, 2, 5},
                                         {0, 2, 6},
                                         {0, 4, 0x00120620},
                                         {0, 2, 7},
                                         {0, 2, 8},
                                         {0, 4, 0x18100000}}));
}

TEST_F(NetflowDecoder, ReadsEveryFieldOfV5AcrossAnUptimeWrap) {
  const FlowRecord expected{.first_ms = kExportMs + 7 - 1500,
                            .last_ms = kExportMs + 7 - 400,
                            .source = Address::v4(0x0a000001),
                            .destination = Address::v4(0x0a000002),
                            .next_hop = Address::v4(0x0a000003),
                            .exporter = *Address::parse("192.0.2.1"),
                            .packets = 30,
                            .bytes = 4000,
                            .source_as = 7,
                            .destination_as = 8,
                            .input_interface = 1,
                            .output_interface = 2,
                            .source_port = 5,
                            .destination_port = 6,
                            .protocol = 6,
                            .tcp_flags = 0x12,
                            .tos = 0x20,
                            .source_mask = 24,
                            .destination_mask = 16};
  EXPECT_THAT(receive(v5_datagram(0, 500, -1000, 100, 0x4000 | 10)), testing::ElementsAre(expected));
}

TEST_F(NetflowDecoder, ReadsEveryTimeElement) {
  const uint64_t ntp = (uint64_t{kExportSeconds} + 2'208'988'800) << 32;
  const uint64_t second = uint64_t{1} << 32;
  const uint64_t milli = second / 1000 & ~0x7ffULL;
  const uint64_t export_ms = kExportMs;
  EXPECT_EQ(times({}), Span(0, 0));
  EXPECT_EQ(times({{150, 4, kExportSeconds - 9}, {151, 4, kExportSeconds - 2}}), Span(-9000, -2000));
  EXPECT_EQ(times({{152, 8, export_ms - 9}, {153, 8, export_ms - 2}, {150, 4, 1}}), Span(-9, -2));
  EXPECT_EQ(times({{154, 8, ntp - second + milli}, {155, 8, ntp - second / 2}}), Span(-999, -500));
  EXPECT_EQ(times({{154, 8, ntp + milli - 1}}), times({{154, 8, ntp + milli - 0x800}}));
  EXPECT_EQ(times({{156, 8, ntp - second}, {157, 8, ntp - second / 4}}), Span(-1000, -250));
  EXPECT_EQ(times({{158, 4, 9'000'000}, {159, 4, 1500}}), Span(-9000, -2));
  EXPECT_EQ(times({{152, 8, export_ms - 90}, {161, 4, 30}}), Span(-90, -60));
  EXPECT_EQ(times({{153, 8, export_ms - 90}, {162, 4, 30'000}}), Span(-120, -90));
  EXPECT_EQ(times({{152, 8, export_ms - 90}, {153, 8, 0}, {323, 8, export_ms - 5}}), Span(-90, -5));
  for (const uint16_t width : {4, 8}) {
    EXPECT_EQ(times({{22, width, 1000}, {21, width, 4000}}, {.version = kV9, .uptime = 5000}),
              Span(-4000, -1000));
    EXPECT_EQ(times({{22, width, 1000}, {21, width, 4000}, {160, 8, export_ms - 5000}}), Span(-4000, -1000));
    EXPECT_EQ(times({{22, width, 1000}, {21, width, 4000}}), Span(-3000, 0));
  }
}

TEST_F(NetflowDecoder, FollowsUptimeAcrossItsWrap) {
  const uint64_t wrap = uint64_t{1} << 32;
  EXPECT_EQ(times({{22, 4, wrap - 30}, {21, 4, wrap - 10}}, {.version = kV9, .uptime = 5}), Span(-35, -15));
  EXPECT_EQ(times({{22, 4, 10}, {21, 4, 20}}, {.version = kV9, .uptime = 5}), Span(5, 15));
  EXPECT_EQ(times({{22, 4, 600'000'000}, {21, 4, 600'000'009}}, {.version = kV9, .uptime = 5}), Span(-9, 0));
  send({{149, 4, 1}, {160, 8, kExportMs - 2 * wrap - 100}}, {}, 1);
  EXPECT_EQ(times({{22, 4, wrap - 30}, {21, 4, 60}}), Span(-130, -40));
  EXPECT_EQ(times({{22, 8, 30}, {21, 8, 2 * wrap}}), Span(-2 * static_cast<int64_t>(wrap) - 70, -100));
}

TEST_F(NetflowDecoder, StepsOverVariableLengthAndEnterpriseFields) {
  const Fields fields = flow_with({{82, 0xffff, 0, 0, "\003abc"},
                                   {1, 4, 999, 9},
                                   {1, 3, 0x010203},
                                   {5, 0xffff, 0, 9, "\xff\x01\x01" + std::string(257, 'x')},
                                   {6, 2, 0x0112},
                                   {2, 8, UINT64_MAX}});
  const auto flows =
      receive(message_of({}, template_set(kIpfix, 256, fields) +
                                 set_of(256, record_of(fields) + record_of(fields) + std::string(3, '\0'))));
  ASSERT_EQ(flows.size(), 2);
  EXPECT_EQ(std::tuple(flows[1].bytes, flows[1].tcp_flags, flows[1].packets),
            std::tuple(0x010203, 0x12, UINT64_MAX));
}

TEST_F(NetflowDecoder, PicksTheFamilyInUseAndReadsIcmp) {
  const FlowRecord flow =
      send({{8, 4}, {12, 4}, {27, 16, 1}, {28, 16, 2}, {4, 1, 58}, {139, 2, 128 << 8}}).at(0);
  EXPECT_EQ(flow.destination.to_string(), "::2");
  EXPECT_EQ(flow.destination_port, 128 * 256);
  EXPECT_EQ(send(flow_with({{4, 1, 1}, {11, 2, 77}, {176, 1, 3}, {177, 1, 1}})).at(0).destination_port,
            0x0301);
  EXPECT_EQ(send(flow_with({{4, 1, 1}, {7, 2, 0x0103}})).at(0).destination_port, 0x0301);
  EXPECT_TRUE(send({{1, 4, 5}}).empty());
  EXPECT_EQ(count("no_addresses"), 1);
}

TEST_F(NetflowDecoder, TakesTheMasksOfTheFamilyInUse) {
  const auto masks = [&](const Fields& fields) {
    const FlowRecord flow = send(fields).at(0);
    return std::pair<int, int>(flow.source_mask, flow.destination_mask);
  };
  EXPECT_EQ(masks({{8, 4}, {27, 16, 1}, {9, 1}, {13, 1}, {29, 1, 48}, {30, 1, 64}}), std::pair(48, 64));
  EXPECT_EQ(masks({{8, 4, 1}, {27, 16}, {29, 1}, {30, 1}, {9, 1, 8}, {13, 1, 24}}), std::pair(8, 24));
  EXPECT_EQ(masks({{27, 16, 1}, {9, 1, 48}, {13, 1, 64}}), std::pair(48, 64));
}

TEST_F(NetflowDecoder, SplitsTwoWayRecords) {
  for (const Fields& counts : {Fields{{231, 4, 10}, {232, 4, 20}}, Fields{{1, 4, 10}, {1, 4, 20, 29305}}}) {
    Fields fields = flow_with(counts);
    fields.insert(fields.end(), {{4, 1, 6}, {11, 2, 80}});
    const auto flows = send(fields);
    ASSERT_EQ(flows.size(), 2);
    EXPECT_EQ(std::tuple(flows[0].bytes, flows[1].bytes, flows[1].source_port), std::tuple(10, 20, 80));
    EXPECT_EQ(flows[1].source, flows[0].destination);
  }
}

TEST_F(NetflowDecoder, AppliesTheMostSpecificSamplingRate) {
  const Header v9{.version = kV9};
  const auto bytes = [&](Fields fields, Header header) {
    fields.push_back({1, 4, 100});
    return send(flow_with(fields), header).at(0).bytes;
  };
  // v9's scope 1 is the system, not a byte count, and scope 2 an interface.
  send({{1, 4, 9}, {34, 4, 10}}, v9, 1);
  send({{2, 4, 7}, {34, 4, 20}}, v9, 1);
  send({{1, 0}, {48, 1, 3}, {50, 4, 30}}, v9, 1);
  EXPECT_EQ(bytes({}, v9), 1000);
  EXPECT_EQ(bytes({{10, 2, 7}}, v9), 2000);
  EXPECT_EQ(bytes({{48, 2, 3}}, v9), 3000);
  EXPECT_EQ(bytes({{48, 2, 3}, {34, 4, 40}}, v9), 4000);
  EXPECT_EQ(bytes({}, {.version = kV9, .domain = 1}), 100);
  send({{302, 8, 5}, {305, 4, 2}, {306, 4, 3}}, {}, 1);
  EXPECT_EQ(bytes({{302, 4, 5}}, {}), 250);
  EXPECT_EQ(bytes({{302, 4, 6}}, {}), 100);
  settings.apply_sampling = false;
  restart();
  EXPECT_EQ(bytes({{34, 4, 40}}, v9), 100);
}

TEST_F(NetflowDecoder, ARateForOneTemplateIsNotAnothers) {
  for (const uint16_t version : {kV9, kIpfix}) {
    const uint16_t scope = version == kV9 ? 5 : 145;
    send({{scope, 2, 256}, {34, 4, 10}}, {version}, 1);
    send({{scope, 2, 257}, {34, 4, 20}}, {version}, 1);
    for (const auto& [id, bytes] : {std::pair(256, 1000), std::pair(257, 2000), std::pair(258, 100)}) {
      const std::string sets = template_set(version, id, plain) + set_of(id, record_of(plain));
      EXPECT_EQ(receive(message_of({version}, sets)).at(0).bytes, bytes);
    }
  }
}

TEST_F(NetflowDecoder, OptionsInDomainZeroReachTheDomainsInTheirScope) {
  send({{149, 4, 7}, {34, 4, 10}}, {}, 1);
  EXPECT_EQ(send(plain, {.domain = 7}).at(0).bytes, 1000);
  EXPECT_EQ(send(plain, {.domain = 8}).at(0).bytes, 100);
  send({{144, 4, 1}, {34, 4, 20}, {160, 8, kExportMs - 5000}}, {}, 1);
  EXPECT_EQ(send(plain, {.domain = 7}).at(0).bytes, 1000);
  EXPECT_EQ(send(plain, {.domain = 8}).at(0).bytes, 2000);
  EXPECT_EQ(times({{22, 4, 1000}, {21, 4, 4000}}, {.domain = 8}), Span(-4000, -1000));
}

TEST_F(NetflowDecoder, ASessionWithTemplatesOfItsOwnWaitsForTheRest) {
  const std::string others = message_of({}, template_set(kIpfix, 256, flow_with({{2, 4}})));
  receive(message_of({}, plain_data));
  receive(message_of({}, template_set(kIpfix, 257, plain)));
  EXPECT_TRUE(receive(others, "192.0.2.1:2000").empty());
  EXPECT_TRUE(receive(message_of({}, plain_data)).empty());
  EXPECT_TRUE(receive(others, "192.0.2.1:2000").empty());
  const auto flows = receive(message_of({}, template_set(kIpfix, 256, plain)));
  EXPECT_THAT(flows,
              testing::AllOf(testing::SizeIs(2), testing::Each(testing::Field(&FlowRecord::bytes, 100))));
}

TEST_F(NetflowDecoder, ATemplateThatIsNotRepeatedExpiresEvenAcrossARestart) {
  for (const uint16_t version : {kV9, kIpfix}) {
    const std::string layout = message_of({version}, template_set(version, 256, plain));
    const std::string data = message_of({version}, plain_data);
    receive(layout);
    decoder->save(false);
    now += settings.template_lifetime;
    receive(layout);
    ASSERT_TRUE(decoder->unsaved());
    const std::string saved = decoder->save(false);
    restart();
    decoder->restore(saved);
    now += settings.template_lifetime;
    EXPECT_EQ(receive(data).size(), 1);
    now += std::chrono::seconds(1);
    EXPECT_TRUE(receive(data).empty());
    EXPECT_EQ(receive(layout).size(), 1);
  }
  settings.template_lifetime = {};
  restart();
  receive(message_of({}, template_set(kIpfix, 256, plain)));
  now += std::chrono::years(10);
  EXPECT_EQ(receive(message_of({}, plain_data)).size(), 1);
}

TEST_F(NetflowDecoder, NothingIsTakenFromAMalformedIpfixMessage) {
  const Fields named = flow_with({{82, 0xffff, 0, 0, "\003abc"}});
  const std::string overrun = set_of(257, record_of(named) + record_of(named).substr(0, 10));
  const std::string redefinition = template_set(kIpfix, 256, flow_with({{2, 4}}));
  receive(message_of({}, template_set(kIpfix, 256, plain)));
  const std::string sound = plain_data + redefinition;
  const std::array faults{plain_data.substr(0, 9), set_of(2, redefinition.substr(4, 10)),
                          template_set(kIpfix, 257, named) + overrun};
  for (const std::string& fault : faults) {
    EXPECT_TRUE(receive(message_of({}, sound + fault)).empty());
  }
  EXPECT_EQ(count("malformed"), 3);
  EXPECT_EQ(receive(message_of({}, plain_data)).at(0).bytes, 100);
  // The fault in a set that waits shows only when its template comes.
  receive(message_of({}, overrun));
  EXPECT_TRUE(receive(message_of({}, template_set(kIpfix, 257, named))).empty());
  EXPECT_EQ(count("malformed"), 4);
}

TEST_F(NetflowDecoder, PaddingNeedNotBeZero) {
  for (const uint16_t version : {kV9, kIpfix}) {
    const std::string layout = template_set(version, 256, plain).substr(kSetHeaderSize);
    const std::string sets =
        set_of(template_set_id(version), layout + "junk") + set_of(256, record_of(plain) + "junk");
    EXPECT_EQ(receive(message_of({version}, sets)).size(), 1);
  }
  EXPECT_EQ(count("malformed"), 0);
}

TEST_F(NetflowDecoder, ReadsEveryIpfixMessageInADatagram) {
  const std::string first = message_of({}, template_set(kIpfix, 256, plain) + plain_data);
  EXPECT_EQ(receive(first + message_of({.sequence = 1}, plain_data)).size(), 2);
  EXPECT_EQ(count("sequence_gaps") + count("malformed"), 0);
}

TEST_F(NetflowDecoder, KeepsTemplatesApartByExporterDomainAndSession) {
  const Fields other = flow_with({{2, 4}});
  receive(message_of({}, template_set(kIpfix, 256, plain)));
  receive(message_of({.domain = 1}, template_set(kIpfix, 256, other)));
  receive(message_of({}, template_set(kIpfix, 256, other)), "192.0.2.1:2000");
  EXPECT_TRUE(receive(message_of({}, plain_data), "192.0.2.2:1000").empty());
  EXPECT_EQ(receive(message_of({}, plain_data)).at(0).bytes, 100);
  EXPECT_EQ(receive(message_of({.domain = 1}, plain_data)).at(0).packets, 100);
  EXPECT_EQ(receive(message_of({}, plain_data), "192.0.2.1:2000").at(0).packets, 100);
  EXPECT_EQ(receive(message_of({}, plain_data), "192.0.2.1:3000").at(0).packets, 100);
  // A withdrawal is ignored, and a new definition is not.
  EXPECT_EQ(receive(message_of({}, template_set(kIpfix, 256, {}) + plain_data)).at(0).bytes, 100);
  EXPECT_EQ(receive(message_of({}, template_set(kIpfix, 256, other) + plain_data)).at(0).packets, 100);
}

TEST_F(NetflowDecoder, DataWaitsForItsTemplateForAWhile) {
  receive(message_of({}, plain_data));
  now += settings.waiting_time;
  receive(message_of({}, plain_data + plain_data));
  now += std::chrono::seconds(1);
  EXPECT_EQ(receive(message_of({}, plain_data + template_set(kIpfix, 256, plain))).size(), 3);
  EXPECT_EQ(count("dropped_sets"), 1);
  EXPECT_EQ(count("waiting_sets"), 0);
}

TEST_F(NetflowDecoder, TemplatesOptionsAndWaitingDataSurviveARestart) {
  send({{149, 4, 1}, {34, 4, 10}}, {}, 1);
  receive(message_of({}, template_set(kIpfix, 256, plain) + set_of(257, record_of(plain))));
  ASSERT_TRUE(decoder->unsaved());
  const std::string saved = decoder->save(true);
  receive(message_of({}, template_set(kIpfix, 256, plain)));
  EXPECT_FALSE(decoder->unsaved());
  restart();
  for (size_t size = 0; size < saved.size(); ++size)
    EXPECT_THROW(decoder->restore(saved.substr(0, size)), Error);
  decoder->restore(saved);
  EXPECT_EQ(receive(message_of({}, plain_data)).at(0).bytes, 1000);
  EXPECT_EQ(receive(message_of({}, template_set(kIpfix, 257, plain))).size(), 1);
}

TEST_F(NetflowDecoder, CountsGapsButNotWrapsReorderingOrRestarts) {
  for (const uint32_t sequence : {-2, -1, 0, 5, 3, 6, 0, 1, 2, 3}) receive(v5_datagram(sequence, 0, 0, 0));
  EXPECT_EQ(std::pair(count("sequence_gaps"), count("missed_records")), std::pair(1UL, 4UL));
  receive(message_of({.sequence = 10}, template_set(kIpfix, 256, plain)));
  for (const uint32_t sequence : {10, 12, 17})
    receive(message_of({.sequence = sequence}, plain_data + plain_data));
  EXPECT_EQ(count("missed_records"), 7);
  for (const uint32_t sequence : {1, 2, 5})
    receive(message_of({.version = kV9, .sequence = sequence}, plain_data));
  EXPECT_EQ(std::pair(count("sequence_gaps"), count("missed_datagrams")), std::pair(3UL, 2UL));
}

TEST_F(NetflowDecoder, AFloodStaysInItsBudgetAndSparesAWorkingExporter) {
  settings.template_memory = settings.waiting_memory = kMiB;
  restart();
  receive(message_of({}, template_set(kIpfix, 256, plain) + plain_data));
  const std::string flood = template_set(kIpfix, 256, plain) + set_of(999, std::string(200, 'x'));
  for (uint32_t domain = 0; domain < 5000; ++domain)
    receive(message_of({.domain = domain}, flood), "198.51.100.1:1");
  EXPECT_LE(counters->value("memory.netflow_templates.used"), kMiB);
  EXPECT_LE(counters->value("memory.netflow_waiting.used"), kMiB);
  EXPECT_GT(count("evicted"), 0);
  EXPECT_GT(count("dropped_sets"), 0);
  EXPECT_EQ(receive(message_of({}, plain_data)).size(), 1);
}

TEST_F(NetflowDecoder, RefusesStrangersAndBrokenDatagrams) {
  settings.allow = {*AddressRange::parse("192.0.2.0/24")};
  restart();
  const std::string v5 = v5_datagram(0, 0, 0, 0);
  EXPECT_TRUE(receive(v5, "198.51.100.1:1").empty());
  EXPECT_EQ(count("refused"), 1);
  const std::string ipfix = message_of({}, template_set(kIpfix, 256, plain) + plain_data);
  for (const std::string& whole : {v5, ipfix}) {
    for (size_t size = 0; size < whole.size(); ++size) EXPECT_TRUE(receive(whole.substr(0, size)).empty());
  }
  EXPECT_EQ(count("malformed"), v5.size() + ipfix.size());
  // A template of no bytes would describe endless records.
  EXPECT_TRUE(receive(message_of({}, template_set(kIpfix, 256, {{8, 0}}) + plain_data)).empty());
}

TEST_F(NetflowDecoder, MutatedMessagesGiveOrderedTimesAndNoMoreFlowsThanFit) {
  std::mt19937 random(3);
  const Fields fields =
      flow_with({{82, 0xffff, 0, 0, "\001a"}, {152, 8, 5}, {161, 8, 9}, {21, 8}, {160, 8, 1}, {305, 4, 1}});
  size_t bytes = 0;
  size_t flows = 0;
  for (int i = 0; i < 5000; ++i) {
    const uint16_t version = i % 2 == 0 ? kV9 : kIpfix;
    std::string message =
        message_of({version}, template_set(version, 256, fields) + set_of(256, record_of(fields)));
    for (int change = 0; change < 3; ++change)
      message[random() % message.size()] = static_cast<char>(random());
    bytes += message.size();
    for (const FlowRecord& flow : receive(message)) {
      ASSERT_LE(flow.first_ms, flow.last_ms);
      ++flows;
    }
  }
  EXPECT_GT(flows, 1000);
  EXPECT_LT(flows, bytes / 4);
}

}  // namespace
}  // namespace weir::netflow
