#include "sample_alert.h"
#include "weir/archive/inspect.h"

namespace weir::archive {
namespace {

void write_alerts(Scratch& scratch, uint32_t count) {
  Writer writer(scratch.settings, Source::file, scratch.counters);
  const auto sink = writer.make_sink();
  for (uint32_t number = 0; number < count; ++number) {
    const event::Alert alert = sample_alert(number, number % 100 == 0 ? 2'000'001 : 7);
    sink->on_alert(alert);
    sink->on_flow(flow_behind(alert));
  }
  sink->flush();
  writer.close();
}

TEST(Alerts, KeepAllThatTheConsoleShows) {
  Scratch scratch;
  write_alerts(scratch, 6);
  const Alert alert = list_alerts(Archive(scratch.settings.directory)).at(5);
  const event::Alert given = sample_alert(5, 7);
  const event::Signature& rule = given.signature;
  EXPECT_EQ(alert.time, given.origin.time);
  EXPECT_EQ(alert.flow, flow_of(given));
  EXPECT_EQ(alert.flow.bytes, 258);
  EXPECT_TRUE(alert.rule == (Rule{1, 7, 3, 2, std::string(rule.message), "A trojan", "tag one",
                                  std::string(rule.references), std::string(rule.text)}));
  EXPECT_EQ(std::tie(alert.blocked, alert.direction, alert.app_protocol, alert.buffer, alert.inflated),
            std::tuple(true, Direction::to_client, "http", "file.data", true));
  EXPECT_EQ(alert.evidence, as_text(given.evidence.bytes));
  EXPECT_EQ(std::tie(alert.evidence_offset, alert.match_start, alert.match_end),
            std::tuple(5'000'000'000, 3, 7));
}

TEST(Alerts, AreFoundByRuleByIdAndByAge) {
  Scratch scratch;
  scratch.settings.segment_rows = 5000;
  write_alerts(scratch, 9000);
  const Archive archive(scratch.settings.directory);
  EXPECT_EQ(scratch.count("sid 2000001", Table::alerts), 90);
  EXPECT_EQ(scratch.count("sid > 6 and severity 2 and src ip 10.0.0.1", Table::alerts), 1286);
  EXPECT_LT(describe(archive).alerts.bytes, 9000 * 30) << "a rule's text is not kept with each alert";
  EXPECT_THAT(verify(archive).damage, testing::IsEmpty());

  const std::vector<Alert> newest = list_alerts(archive, "", Ordering::newest(2));
  EXPECT_EQ(newest.at(0).flow.flow_id, 9999);
  EXPECT_EQ(newest.at(1).flow.flow_id, 9998);

  const auto groups = Query(archive, Table::alerts, {}).groups({parse_keys("sid")});
  ASSERT_EQ(groups.size(), 2);
  EXPECT_EQ(groups[1].totals.flows, 90);
  const auto found = find_alerts(archive, std::array<uint64_t, 5>{groups[0].latest_alert, 1, newest[0].id + 1,
                                                                  ~uint64_t{0}, groups[1].latest_alert});
  ASSERT_EQ(found.size(), 2);
  EXPECT_EQ(found[0].id, newest[0].id);
  EXPECT_EQ(found[1].flow.flow_id, 9900);
}

TEST(Alerts, LinkToTheirFlows) {
  Scratch scratch;
  write_alerts(scratch, 300);
  EXPECT_EQ(scratch.count("sid 2000001"), 6);
  EXPECT_EQ(scratch.count("not sid 2000001 and dst port 80"), 297);
  EXPECT_EQ(scratch.count("sid 8"), 0);

  const Archive archive(scratch.settings.directory);
  const Records both_ways = find_flow(archive, list_alerts(archive).at(42));
  EXPECT_EQ(sorted(both_ways), scratch.read("flowid 1042"));
  EXPECT_EQ(both_ways.size(), 2);
}

TEST(Alerts, KeepTheirIdsFromJournalToSegment) {
  Scratch scratch;
  Writer writer(scratch.settings, Source::live, scratch.counters);
  const auto sink = writer.make_sink();
  for (uint32_t number = 0; number < 3; ++number) {
    sink->on_alert(sample_alert(number, 10 + number));
    sink->flush();
    writer.sync();
  }
  const Archive before(scratch.settings.directory);
  const std::array ids{list_alerts(before).at(2).id};
  writer.close();
  EXPECT_EQ(find_alerts(before, ids).at(0).rule.sid, 12);
  EXPECT_EQ(find_alerts(Archive(scratch.settings.directory), ids).at(0).rule.sid, 12);
}

TEST(Alerts, LongEvidenceIsCutAroundItsMatch) {
  Scratch scratch;
  const std::string body = std::string(200'000, 'x') + "evil" + std::string(200'000, 'y');
  event::Alert given = sample_alert(0, 1);
  given.evidence = {"file.data", as_bytes(body), 10, 200'000, 200'004};
  given.signature.text = body;
  Writer writer(scratch.settings, Source::file, scratch.counters);
  writer.make_sink()->on_alert(given);
  writer.close();
  const Alert alert = list_alerts(Archive(scratch.settings.directory)).at(0);
  EXPECT_EQ(alert.evidence.substr(alert.match_start, alert.match_end - alert.match_start), "evil");
  EXPECT_EQ(alert.evidence_offset + alert.match_start, 200'010);
  EXPECT_EQ(alert.rule.text.size(), 65535);
}

}  // namespace
}  // namespace weir::archive
