#include <map>

#include "format.h"
#include "sample.h"

namespace weir::archive {
namespace {

using event::FlowRecord;

/// Indexed segments of several blocks, one too small for an index, and the frames of a journal.
class Queries : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    records = sample_flows(19'000, 1);
    scratch = std::make_unique<Scratch>();
    const auto some = [](size_t first, size_t last) {
      return Records(&records[first], &records[last - 1] + 1);
    };
    scratch->write(some(0, 12'000));
    scratch->settings.olsh = false;
    scratch->settings.bitmaps = BitmapCode::compax;
    scratch->settings.codec = Codec::lzo;
    scratch->write(some(12'000, 17'000));
    scratch->write(some(17'000, 18'000));
    writer = std::make_unique<Writer>(scratch->settings, Source::file, scratch->counters);
    for (const size_t first : {18'000, 18'500}) {
      writer->append(some(first, first + 500));
      writer->sync();
    }
    stored = std::make_unique<Archive>(scratch->settings.directory);
    records = sorted(records);
  }
  static void TearDownTestSuite() {
    stored.reset();
    writer.reset();
    scratch.reset();
  }

  static Query query(std::string_view filter, Limits limits = {}) {
    return {*stored, Table::flows, parse_filter(filter), limits};
  }

  static inline Records records;
  static inline std::unique_ptr<Scratch> scratch;
  static inline std::unique_ptr<Writer> writer;
  static inline std::unique_ptr<Archive> stored;
};

TEST_F(Queries, EveryFieldComesBack) { EXPECT_EQ(scratch->read(), records); }

TEST_F(Queries, GeneratedFiltersGiveThePlainReadingsRows) {
  std::mt19937_64 random(2);
  int telling = 0;
  for (int round = 0; round < 180; ++round) {
    const std::string text = random_filter(random, records, false);
    TimeRange range;
    if (round % 3 == 0) range.since_ms = records[random() % records.size()].last_ms;
    if (round % 4 == 0) range.until_ms = records[random() % records.size()].first_ms;
    const Filter filter = parse_filter(text);
    std::pair<uint64_t, uint64_t> expected;  // a count, and a sum of ids that are as good as random
    for (const FlowRecord& record : records) {
      if (record.last_ms < range.since_ms || record.first_ms >= range.until_ms || !matches(filter, record))
        continue;
      expected = {expected.first + 1, expected.second + record.flow_id};
    }
    Query narrowed(*stored, Table::flows, during(filter, range), {.threads = 1U + round % 2});
    std::pair<uint64_t, uint64_t> found{narrowed.count(), 0};
    narrowed.flows({}, [&found](const FlowRecord& record) { found.second += record.flow_id; });
    ASSERT_EQ(found, expected) << text;
    telling += expected.first != 0 && expected.first != records.size();
  }
  EXPECT_GT(telling, 100);
}

TEST_F(Queries, RowsAreSortedAndLimited) {
  for (const Field field : {Field::start, Field::end, Field::bytes, Field::bits_per_second}) {
    for (const Ordering ordering :
         {Ordering{field, true, 25}, Ordering{field, false, 1}, Ordering{field, true, 0}}) {
      std::vector<uint64_t> expected;
      for (const FlowRecord& record : records) {
        if (record.protocol == ip::kUdp) expected.push_back(number_of(field, record));
      }
      std::sort(expected.begin(), expected.end());
      if (ordering.descending) std::reverse(expected.begin(), expected.end());
      if (ordering.limit != 0) expected.resize(ordering.limit);
      std::vector<uint64_t> found;
      query("proto udp").flows(ordering, [&](const FlowRecord& record) {
        found.push_back(number_of(field, record));
      });
      EXPECT_EQ(found, expected) << name_of(field);
    }
  }
  int listed = 0;
  query("").flows({.limit = 7}, [&listed](const FlowRecord&) { ++listed; });
  EXPECT_EQ(listed, 7);
}

TEST_F(Queries, GroupsAgreeWithAMap) {
  std::map<std::vector<Address>, Group> by_key;
  Totals all;
  for (const FlowRecord& record : records) {
    all += {1, record.packets, record.bytes};
    for (const Address& end : {record.source, record.destination}) {
      const std::vector<Address> key{AddressRange::prefix(end, end.is_v4() ? 24 : 48).first,
                                     {0, record.protocol}};
      Group& group = by_key.try_emplace(key, Group{key, {}, record.first_ms}).first->second;
      group.totals += {1, record.packets, record.bytes};
      group.last_ms = std::max(group.last_ms, record.last_ms);
    }
  }
  std::vector<Group> expected;
  expected.reserve(by_key.size());
  for (const auto& entry : by_key) expected.push_back(entry.second);
  std::stable_sort(expected.begin(), expected.end(),
                   [](const Group& a, const Group& b) { return a.totals.flows > b.totals.flows; });
  const std::vector<Key> keys = parse_keys("ip4/24,ip6/48,proto");
  for (const unsigned threads : {1, 3}) {
    Totals found;
    EXPECT_TRUE(query("", {.threads = threads}).groups({keys}, &found) == expected);
    EXPECT_EQ(found, all);
  }
  std::stable_sort(expected.begin(), expected.end(),
                   [](const Group& a, const Group& b) { return a.totals.bytes > b.totals.bytes; });
  expected.resize(10);
  EXPECT_TRUE(query("").groups({keys, Measure::bytes, 10}) == expected);
  EXPECT_EQ(query("").groups({}).at(0).totals, all);
}

TEST_F(Queries, HistogramAndRasterCountEachRowWhereItStarts) {
  const TimeAxis axis{kSampleStartMs + 30'000, 7, 60'000};
  const Raster raster{{kSampleStartMs, 70'000, 9}, Field::destination, 0xff, 2, 201, 10};
  std::vector<Totals> spans(axis.count);
  std::vector<uint32_t> cells(90);
  for (const FlowRecord& record : records) {
    const int64_t span =
        std::clamp<int64_t>((record.first_ms - axis.start_ms) / axis.step_ms, 0, axis.count - 1);
    spans[span] += {1, record.packets, record.bytes};
    const uint64_t value = record.destination.low & 0xff;
    if (value >= 2 && value <= 201)
      ++cells[(value - 2) / 20 * 9 + (record.first_ms - kSampleStartMs) / 70'000];
  }
  EXPECT_TRUE(query("", {.threads = 2}).histogram(axis) == spans);
  EXPECT_EQ(query("", {.threads = 2}).raster(raster), cells);
}

TEST_F(Queries, StopAtTheirLimits) {
  const std::atomic<bool> cancel = true;
  EXPECT_THROW(query("", {.cancel = &cancel, .threads = 2}).count(), Cancelled);
  EXPECT_THROW(query("", {.deadline = std::chrono::steady_clock::now()}).groups({}), Cancelled);
  EXPECT_THROW(query("", {.most_held = 100}).groups({parse_keys("srcport")}), Error);
  EXPECT_THROW(query("", {.most_held = 100}).flows({Field::bytes}, [](const FlowRecord&) {}), Error);
}

TEST(Index, OpensOnlyWhatHoldsTheRows) {
  Scratch scratch;
  Records records = sample_flows(10 * kBlockRows, 3, 2 * kHourMs - 100'000);
  records[100].source = ip_of("198.51.100.7");
  scratch.write(records);
  Explanation explanation;
  EXPECT_EQ(scratch.read("host 198.51.100.7", &explanation), Records{records[100]});
  EXPECT_EQ(explanation.blocks_opened, 1);

  const Archive archive(scratch.settings.directory);
  Query counted(archive, Table::flows,
                parse_filter("src net 10.4.0.0/16 and not dst port > 445 and flags S"));
  EXPECT_GT(counted.count(), 0);
  EXPECT_EQ(counted.explanation().blocks_opened, 0);

  Query early(archive, Table::flows, during({}, {.until_ms = kSampleStartMs + 60'000}));
  EXPECT_GT(early.count(), 0);
  EXPECT_EQ(early.explanation().segments_opened, 1);
  EXPECT_GT(early.explanation().segments, 1);
}

TEST(Olsh, PutsAServicesFlowsInFewBlocks) {
  const Records records = sample_flows(10 * kBlockRows, 4);
  const auto blocks_opened = [&records](bool olsh) {
    Scratch scratch;
    scratch.settings.olsh = olsh;
    scratch.write(records);
    Explanation explanation;
    EXPECT_FALSE(scratch.read("ipv4 and proto tcp and dst port 445", &explanation).empty());
    return explanation.blocks_opened;
  };
  EXPECT_EQ(blocks_opened(false), 10);
  EXPECT_LE(blocks_opened(true), 2);
}

}  // namespace
}  // namespace weir::archive
