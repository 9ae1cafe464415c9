#include "sample_alert.h"
#include "weir/archive/inspect.h"

// format-1/ is an archive that the first release wrote, from the rows that the functions here describe. Every
// later release must read it, so neither it nor they may ever change.
namespace weir::archive {
namespace {

constexpr uint32_t kFrozenFlows = 8160;
constexpr uint32_t kFrozenAlerts = 6;

event::FlowRecord frozen_flow(uint32_t n) {
  const bool v6 = n % 1000 >= 900;
  const auto address = [v6](uint32_t host) {
    return v6 ? Address{0x20010db800000000, host} : Address::v4(0x0a000000 + host);
  };
  return {.first_ms = 1'714'978'800'000 + n / 50 * int64_t{2001},
          .last_ms = 1'714'978'800'000 + n / 50 * int64_t{2004},
          .source = address(n / 100),
          .destination = address(1000 + n / 400),
          .next_hop = address(254),
          .exporter = address(253),
          .packets = 1 + n / 200,
          .bytes = uint64_t{n / 200} << 33,
          .flow_id = 1000 + n / 2,
          .source_as = 4'200'000'000U + n / 300,
          .destination_as = 64512,
          .input_interface = n / 500,
          .output_interface = 70'000,
          .source_port = static_cast<uint16_t>(40'000 + n / 100),
          .destination_port = static_cast<uint16_t>(n % 1500 == 7 ? 445 : 443),
          .vlan = 10,
          .protocol = 6,
          .tcp_flags = static_cast<uint8_t>(n / 600),
          .tos = 184,
          .source_mask = 24,
          .destination_mask = 16};
}

TEST(FormatOne, StillReads) {
  Scratch frozen;
  frozen.settings.directory = WEIR_ARCHIVE_TEST_DIR "/format-1";
  const Archive archive(frozen.settings.directory);
  const Inspection found = verify(archive);
  EXPECT_THAT(found.damage, testing::IsEmpty());
  EXPECT_EQ(found.flows.segments, 3) << "one for each codec";
  EXPECT_EQ(found.flows.journal_rows, 60);
  EXPECT_EQ(found.alerts.journal_rows, 3);

  Records expected;
  for (uint32_t n = 0; n < kFrozenFlows; ++n) expected.push_back(frozen_flow(n));
  EXPECT_EQ(frozen.read(), sorted(expected));
  EXPECT_EQ(frozen.count("dst port 445"), 6);
  EXPECT_EQ(frozen.count("src net 2001:db8::/64"), 800);
  EXPECT_EQ(Query(archive, Table::flows, during({}, {.until_ms = 1'714'978'900'000})).count(), 2500);
  EXPECT_EQ(frozen.count("sid 101"), 2);

  const std::vector<Alert> alerts = list_alerts(archive);
  ASSERT_EQ(alerts.size(), kFrozenAlerts);
  for (uint32_t n = 0; n < kFrozenAlerts; ++n) {
    const Alert& alert = alerts[n];
    EXPECT_EQ(to_micros(alert.time), 1'714'978'800'000'000 + n * 1001);
    EXPECT_EQ(
        std::tie(alert.rule.sid, alert.rule.rev, alert.rule.category, alert.buffer, alert.evidence_offset),
        std::tuple(100 + n, 3, "A trojan", "file.data", 5'000'000'000));
    EXPECT_EQ(alert.evidence.substr(alert.match_start, alert.match_end - alert.match_start), "evil");
    EXPECT_TRUE(alert.blocked && alert.inflated && alert.direction == Direction::to_client);
  }
  EXPECT_EQ(alerts.back().id, (6 << 20) + 2);
}

}  // namespace
}  // namespace weir::archive
