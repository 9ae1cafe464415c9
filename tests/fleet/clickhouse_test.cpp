#include "clickhouse.h"

#include <gmock/gmock.h>
#include <httplib.h>

#include <random>

#include "clickhouse_server.h"
#include "inserts.h"
#include "sensor.h"
#include "weir/archive/query.h"
#include "weir/archive/writer.h"
#include "weir/fleet/clickhouse_query.h"

namespace weir::fleet {
namespace {

using archive::Field;
using archive::Filter;
using archive::Table;
using event::FlowRecord;

class ClickHouseTest : public testing::Test {
 protected:
  static void TearDownTestSuite() { server.reset(); }
  void SetUp() override {
    if (!ClickHouseServer::is_installed()) GTEST_SKIP() << "needs clickhouse-server";
    if (!server) server = std::make_unique<ClickHouseServer>();
    settings.clickhouse.url = server->url(database);
    settings.spool.drain_time = std::chrono::minutes(1);
  }

  static inline std::unique_ptr<ClickHouseServer> server;
  const std::string database = testing::UnitTest::GetInstance()->current_test_info()->name();
  test::TempDir dir;
  Settings settings{.spool = quick_spool(dir)};
};

/// Rows with few distinct values, among them the extremes and the bytes that the wire format escapes.
class RandomRows {
 public:
  uint64_t number() {
    constexpr uint64_t kValues[] = {
        0, 1, 2, 6, 9, 80, 255, 256, 65535, 65536, 1'000'000, uint64_t{1} << 60, UINT64_MAX};
    return kValues[pick(std::size(kValues))];
  }
  Address address() {
    if (pick(8) == 0) return {};
    return pick(2) == 0 ? Address::v4(0x0a095c00 + pick(3) * 0x80000000U + pick(3) * 13)
                        : Address{0x20010db8'00000000 + (pick(2) << 63) + pick(2), pick(3) << 8};
  }
  FlowRecord flow() {
    FlowRecord record{.first_ms = 1'700'000'000'000 + static_cast<int64_t>(pick(100'000)),
                      .source = address(),
                      .destination = address(),
                      .next_hop = address(),
                      .exporter = address(),
                      .packets = number(),
                      .bytes = number(),
                      .flow_id = pick(20)};
    record.last_ms = record.first_ms + static_cast<int64_t>(number() % 70'000) - 1;
    for (uint32_t* field :
         {&record.source_as, &record.destination_as, &record.input_interface, &record.output_interface})
      *field = number();
    for (uint16_t* field : {&record.source_port, &record.destination_port, &record.vlan}) *field = number();
    for (uint8_t* field :
         {&record.protocol, &record.tcp_flags, &record.tos, &record.source_mask, &record.destination_mask})
      *field = number();
    flows.push_back(record);
    return record;
  }
  Filter term(Field field) {
    if (archive::is_address(field)) {
      const Address one = address();
      const Address two = address();
      return Filter::address_in(
          field, {{one, one}, AddressRange::prefix(two, two.is_v4() ? 24 + pick(2) * 8 : 64 + pick(2) * 64)});
    }
    if (field == Field::tcp_flags) return {.kind = Filter::Kind::bits, .field = field, .mask = pick(8)};
    const uint64_t seen =
        archive::is_of_alerts(field) ? pick(5) : archive::number_of(field, flows[pick(flows.size())]);
    const uint64_t other = number();
    if (pick(2) == 0) return Filter::number_in(field, {{seen, seen}, {other, other}});
    return Filter::number_in(field, {{std::min(seen, other), std::max(seen, other)}});
  }
  Filter tree(int depth) {
    if (depth == 0) return term(static_cast<Field>(pick(static_cast<size_t>(Field::severity) + 1)));
    if (pick(4) == 0) return Filter::negation(tree(depth - 1));
    std::vector<Filter> children(pick(4));
    for (Filter& child : children) child = tree(depth - 1);
    return pick(2) == 0 ? Filter::all_of(std::move(children)) : Filter::any_of(std::move(children));
  }
  uint64_t pick(uint64_t count) { return random_() % count; }

  std::vector<FlowRecord> flows;

 private:
  std::mt19937_64 random_{5};
};

template <typename Query>
std::vector<FlowRecord> sorted_flows(Query&& query) {
  std::vector<FlowRecord> rows;
  query.flows({}, [&rows](const FlowRecord& row) { rows.push_back(row); });
  std::sort(rows.begin(), rows.end());
  return rows;
}

template <typename Query>
auto alerts_by_time(Query&& query) {
  std::map<Timestamp,
           std::tuple<FlowRecord, archive::Rule, bool, std::optional<Direction>, std::string, uint32_t>>
      rows;
  query.alerts({}, [&rows](const archive::Alert& row) {
    rows[row.time] = {row.flow, row.rule, row.blocked, row.direction, row.evidence, row.match_end};
  });
  return rows;
}

TEST_F(ClickHouseTest, AnswersAsTheArchiveDoes) {
  RandomRows random;
  CounterRegistry counters;
  archive::Writer writer({.directory = dir.path() / "archive"}, archive::Source::file, counters);
  Sensor sensor(settings, false);
  for (int i = 0; i < 400; ++i) random.flow();
  writer.append(random.flows);
  sensor.fleet->append(random.flows);
  std::string every_byte;
  for (int byte = 0; byte < 256; ++byte) every_byte += static_cast<char>(byte);
  for (uint32_t i = 0; i < 12; ++i) {
    event::Alert alert = numbered_alert(i);
    alert.signature = {.sid = i % 5, .severity = static_cast<uint8_t>(i % 3), .message = "'); \\N\t\\"};
    alert.evidence = {.buffer = "payload", .bytes = as_bytes(every_byte), .match_end = i};
    alert.blocked = i % 2 == 0;
    if (i % 3 != 0) alert.direction = kDirections[i % 2];
    const auto sink = writer.make_sink();
    sink->on_alert(alert);
    sink->flush();
    sensor.emit(alert);
  }
  writer.close();
  sensor.close();
  ASSERT_EQ(sensor.reports(), "");
  const archive::Archive local(dir.path() / "archive");
  const std::string url = server->url(database, "reader:p%40ss%20word@");

  std::vector<Filter> filters{{}};
  for (int field = 0; field <= static_cast<int>(Field::severity); ++field) {
    filters.push_back(random.term(static_cast<Field>(field)));
    filters.push_back(random.tree(2));
  }
  size_t selective = 0;
  for (const Filter& filter : filters) {
    ClickHouseQuery remote(url, Table::flows, filter);
    const auto expected = sorted_flows(archive::Query(local, Table::flows, filter));
    ASSERT_TRUE(sorted_flows(remote) == expected) << remote.statements().back();
    ASSERT_TRUE(alerts_by_time(ClickHouseQuery(url, Table::alerts, filter)) ==
                alerts_by_time(archive::Query(local, Table::alerts, filter)))
        << remote.statements().back();
    selective += !expected.empty() && expected.size() < 400 ? 1 : 0;
  }
  EXPECT_GT(selective, filters.size() / 2);

  // Sums that pass 64 bits have no right answer.
  const Filter modest = archive::parse_filter("bytes < 2000000 and packets < 2000000");
  for (const char* keys :
       {"", "srcip", "ip", "port,proto", "dstip4/25,dstip6/64", "ip4/8", "next,bps", "icmp-type"}) {
    const archive::Grouping grouping{*keys == 0 ? std::vector<archive::Key>() : archive::parse_keys(keys),
                                     static_cast<archive::Measure>(random.pick(4)), 7};
    archive::Totals all_here;
    archive::Totals all_there;
    EXPECT_TRUE(ClickHouseQuery(url, Table::flows, modest).groups(grouping, &all_there) ==
                archive::Query(local, Table::flows, modest).groups(grouping, &all_here))
        << keys;
    EXPECT_TRUE(all_there == all_here) << keys;
  }

  std::vector<AddressRange> hosts;
  for (uint32_t i = 0; i < 8000; ++i)
    hosts.push_back({Address::v4(0x0a095c00 + 13 * i), Address::v4(0x0a095c00 + 13 * i)});
  const Filter long_list = Filter::address_in(Field::source, hosts);
  EXPECT_EQ(ClickHouseQuery(settings.clickhouse.url, Table::flows, long_list).count(),
            archive::Query(local, Table::flows, long_list).count());
}

TEST_F(ClickHouseTest, RowsWaitWhileTheServerIsDownAndRepeatsCountOnce) {
  const std::filesystem::path spool = dir.path() / "spool" / "clickhouse";
  uint32_t sid = 0;
  {
    Sensor sensor(settings, true);
    const auto emit = [&] {
      for (int i = 0; i < 100; ++i) {
        const event::Alert alert = numbered_alert(sid++);
        sensor.emit(alert);
        sensor.emit(event::Flow{.origin = alert.origin, .traffic = {{{{.packets = 1}, {.packets = 1}}}}});
      }
      sensor.flush();
    };
    emit();
    ASSERT_TRUE(eventually([&] { return sensor.counters.value("fleet.clickhouse.delivered") == 400; }))
        << sensor.reports();
    server->kill();
    emit();
    ASSERT_TRUE(eventually([&] { return sensor.counters.value("fleet.clickhouse.failures") > 1; }));
    std::filesystem::copy(spool, dir.path() / "copy");
    server->start();
    sensor.close();
    EXPECT_THAT(sensor.reports(),
                testing::ContainsRegex("cannot connect; events wait in the spool\n.*takes events again\n$"));
  }
  // As if the sensor had been killed between delivering a segment and deleting it.
  std::filesystem::copy(dir.path() / "copy", spool);
  Sensor again(settings, false);
  again.close();
  EXPECT_GT(again.counters.value("fleet.clickhouse.delivered"), 0);
  EXPECT_EQ(ClickHouseQuery(settings.clickhouse.url, Table::alerts, {}).count(), 200);
  EXPECT_EQ(ClickHouseQuery(settings.clickhouse.url, Table::flows, {}).count(), 400);
  EXPECT_EQ(
      server->ask(
          database,
          "SELECT sensor, event_type, count(), uniqExact(community_id), max(flow_id), min(time_ms), "
          "max(visitParamExtractUInt(record, 'signature_id')) FROM events FINAL GROUP BY sensor, event_type"),
      "edge\\t1\talert\t200\t10\t10\t1700000000000\t199\n");
}

TEST_F(ClickHouseTest, TablesAreMadeEvenIfTheFirstInsertIsLarge) {
  settings.spool.flush_interval = std::chrono::minutes(1);
  Sensor sensor(settings, false);
  sensor.fleet->append(std::vector<FlowRecord>(80'000));
  sensor.close();
  EXPECT_EQ(sensor.reports(), "");
  EXPECT_EQ(ClickHouseQuery(settings.clickhouse.url, Table::flows, {}).count(), 80'000);
}

TEST_F(ClickHouseTest, ARefusalIsShownWithoutThePassword) {
  using testing::HasSubstr;
  EXPECT_THAT([&] { ClickHouseQuery(server->url(database, "reader:guess@"), Table::flows, {}).count(); },
              testing::ThrowsMessage<Error>(
                  testing::AllOf(HasSubstr("Wrong password"), testing::Not(HasSubstr("guess")))));
  EXPECT_THROW(ClickHouseQuery(server->url(database), Table::flows, {}).count(), MissingTable);
}

TEST_F(ClickHouseTest, RowsOfASensorWhoseClockIsNotSetAreTaken) {
  std::vector<SpooledLine> lines{{.id = 1, .logged = 7, .text = "{}"},
                                 {.id = 2, .logged = 1234, .text = "{}"}};
  make_clickhouse_transport(settings.clickhouse, "edge")->deliver(lines);
  EXPECT_EQ(server->ask(database, "SELECT toUInt32(logged) FROM events ORDER BY id"), "7\n1234\n");
}

TEST_F(ClickHouseTest, AFailureAfterTheFirstRowsIsNoRow) {
  EXPECT_THAT([&] { server->ask("default", "SELECT number, throwIf(number = 400000) FROM system.numbers"); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("ended its answer with: Code: ")));
}

/// Stands in for versions later than Debian's.
class LaterClickHouse : public testing::Test {
 protected:
  ~LaterClickHouse() override {
    http.stop();
    thread.join();
  }
  ClickHouse serve(httplib::Server::Handler answer) {
    http.Post("/", std::move(answer));
    const int port = http.bind_to_any_port("127.0.0.1");
    thread = std::thread([this] { http.listen_after_bind(); });
    EXPECT_TRUE(eventually([this] { return http.is_running(); }));
    return {ClickHouseUrl::parse("http://127.0.0.1:" + std::to_string(port)), "", std::chrono::minutes(1)};
  }

  httplib::Server http;
  std::thread thread;
};

TEST_F(LaterClickHouse, AMarkedFailureIsShownThoughTheConnectionBreaks) {
  ClickHouse client = serve([](const httplib::Request&, httplib::Response& response) {
    response.set_chunked_content_provider("text/plain", [](size_t, httplib::DataSink& sink) {
      sink.os << "1\n\r\n__exception__\r\ntag\r\nCode: 241. Out of memory\n25 tag\r\n__exception__\r\n";
      return false;
    });
  });
  std::string rows;
  EXPECT_THAT([&] { client.select("SELECT 1", [&](std::string_view row) { rows += row; }); },
              testing::ThrowsMessage<Error>(testing::EndsWith("with: Code: 241. Out of memory")));
  EXPECT_EQ(rows, "1");
}

TEST_F(LaterClickHouse, TablesAreMadeByAUserWhoMayNotMakeDatabases) {
  std::atomic<int> tables = 0;
  serve([&tables](const httplib::Request& request, httplib::Response& response) {
    if (request.body.find("CREATE TABLE") != std::string::npos) return void(++tables);
    response.status = 403;
    response.body = "Code: 497. Not enough privileges";
  }).create_schema();
  EXPECT_EQ(tables, 3);
}

TEST(ClickHouseUrl, HasDefaultsAndRefusesWhatItCannotSendSafely) {
  const auto parts = [](std::string_view text) {
    const ClickHouseUrl url = ClickHouseUrl::parse(text);
    return url.origin + " " + url.user + " " + url.password + " " + url.database;
  };
  EXPECT_EQ(parts("http://localhost/"), "http://localhost:8123   weir");
  EXPECT_EQ(parts("https://u:a:b%2F@[::1]/logs/"), "https://[::1]:8443 u a:b/ logs");
  EXPECT_EQ(parts("http://u@127.0.0.1:9/?database=logs"), "http://127.0.0.1:9 u  logs");
  for (const char* bad :
       {"localhost:8123", "http://", "http://localhost:99999", "http://localhost/a`b", "http://a\r\nb"}) {
    EXPECT_THROW(ClickHouseUrl::parse(bad), UsageError) << bad;
  }
}

}  // namespace
}  // namespace weir::fleet
