#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <thread>

#include "format.h"
#include "sample_alert.h"
#include "weir/archive/inspect.h"
#include "weir/base/file.h"

namespace weir::archive {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

/// Takes `room` bytes, part of a write included, and then is full or dies.
struct SmallDisk : Disk {
  std::atomic<int64_t> room = INT64_MAX;
  bool kills = false;

  bool write(int fd, uint64_t offset, Bytes bytes) override {
    const Bytes fitting = bytes.first(std::min<int64_t>(bytes.size(), room));
    room -= static_cast<int64_t>(fitting.size());
    if (!Disk::write(fd, offset, fitting) || fitting.size() == bytes.size())
      return fitting.size() == bytes.size();
    if (kills) std::raise(SIGKILL);
    errno = ENOSPC;
    return false;
  }
  bool sync(int) override { return true; }
};

struct StalledDisk : SmallDisk {
  std::promise<void> stalled;
  std::promise<void> release;
  std::once_flag first;

  bool write(int fd, uint64_t offset, Bytes bytes) override {
    std::call_once(first, [this] {
      stalled.set_value();
      release.get_future().wait();
    });
    return SmallDisk::write(fd, offset, bytes);
  }
};

Records first_of(const Records& records, size_t count) {
  return sorted({records.begin(), records.begin() + count});
}

TEST(Writer, EveryCodecKeepsExtremeValues) {
  Records records = sample_flows(kBlockRows + 1, 1);
  records[7] = {0,   kLatestMs, {~0ULL, ~0ULL}, {},     {1, 2}, {3, 4}, ~0ULL, ~0ULL, ~0ULL, ~0U, ~0U,
                ~0U, ~0U,       0xffff,         0xffff, 0xffff, 255,    255,   255,   255,   255};
  for (const Codec codec : {Codec::lzo, Codec::lz4, Codec::zstd}) {
    Scratch scratch;
    scratch.settings.codec = codec;
    scratch.write(records);
    EXPECT_EQ(scratch.read(), sorted(records));
    EXPECT_THAT(verify(Archive(scratch.settings.directory)).damage, testing::IsEmpty());
  }
}

TEST(Writer, ImpossibleTimesAreClamped) {
  Scratch scratch;
  scratch.write({{.first_ms = -5, .last_ms = INT64_MAX}, {.first_ms = 9, .last_ms = 3}});
  EXPECT_EQ(scratch.read(), (Records{{.first_ms = 0, .last_ms = kLatestMs}, {.first_ms = 9, .last_ms = 9}}));
}

TEST(Writer, PartitionsByHour) {
  Scratch scratch;
  scratch.write(sample_flows(15'000, 2, 3 * kHourMs - 100'000));
  std::vector<std::string> hours;
  for (const fs::path path : scratch.files(".flows")) hours.push_back(path.parent_path().filename());
  EXPECT_THAT(hours, testing::ElementsAre("2024-05-06T07", "2024-05-06T08", "2024-05-06T09"));
}

TEST(Writer, TimesThatJumpAboutDoNotMakeManyFiles) {
  Scratch scratch;
  Records records = sample_flows(12'000, 3);
  std::mt19937_64 random(1);
  for (event::FlowRecord& record : records) record.first_ms = record.last_ms = random() % kSampleStartMs;
  scratch.write(records);
  EXPECT_LE(scratch.files(".flows").size(), 4);
  EXPECT_EQ(scratch.read(), sorted(records));
}

TEST(Writer, RefusesASecondWriterAndALaterFormat) {
  Scratch scratch;
  EXPECT_THAT([&] { Archive(scratch.settings.directory); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("there is no archive at")));
  {
    const Writer first(scratch.settings, Source::file, scratch.counters);
    EXPECT_THAT([&] { scratch.write({}); },
                testing::ThrowsMessage<Error>(testing::HasSubstr("another weir")));
  }
  EXPECT_EQ(scratch.count(), 0);
  replace_file(scratch.settings.directory + "/FORMAT", "weir archive 2\n");
  EXPECT_THAT([&] { scratch.write({}); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("is in format 2")));
  EXPECT_THROW(scratch.count(), Error);
}

TEST(Writer, JournalsAndSealsByTheClock) {
  Scratch scratch;
  scratch.settings.flush_interval = 10ms;
  scratch.settings.segment_age = 50ms;
  Writer writer(scratch.settings, Source::live, scratch.counters, {}, std::make_shared<SmallDisk>());
  writer.append(sample_flows(3, 4));
  for (int i = 0; i < 3000 && scratch.counters.value("archive.segments") == 0; ++i)
    std::this_thread::sleep_for(10ms);
  EXPECT_EQ(describe(Archive(scratch.settings.directory)).flows.segments, 1);
  EXPECT_EQ(scratch.count(), 3);
}

TEST(Writer, QueriesSeeEachRowOnceWhileItWrites) {
  Scratch scratch;
  scratch.settings.segment_rows = 1024;
  const Records records = sample_flows(20'000, 5);
  Writer writer(scratch.settings, Source::file, scratch.counters);
  std::atomic<size_t> synced = 0;
  const std::jthread feeder([&] {
    for (; synced < records.size(); synced += 200) {
      writer.append(std::span(records).subspan(synced, 200));
      writer.sync();
    }
  });
  for (size_t least = 0; least < records.size();) {
    least = synced;
    const Archive archive(scratch.settings.directory);
    Query query(archive, Table::flows, {});
    Totals all;
    const size_t distinct = query.groups({parse_keys("flowid")}, &all).size();
    ASSERT_THAT(query.explanation().damage, testing::IsEmpty());
    ASSERT_EQ(distinct, all.flows);
    ASSERT_GE(all.flows, least);
  }
}

/// Writes in steps of 300 flows and an alert until the disk kills it, and gives the steps that it had synced.
size_t steps_before_death(Scratch& scratch, const Records& records, int64_t room) {
  std::array<int, 2> ends{};
  EXPECT_EQ(::pipe(ends.data()), 0);
  const FileDescriptor from_child(ends[0]);
  const pid_t child = ::fork();
  if (child == 0) {
    const auto disk = std::make_shared<SmallDisk>();
    disk->room = room;
    disk->kills = true;
    Writer writer(scratch.settings, Source::live, scratch.counters, {}, disk);
    for (size_t step = 0; step * 300 < records.size(); ++step) {
      writer.append(std::span(records).subspan(step * 300, 300));
      writer.make_sink()->on_alert(sample_alert(step, 1));
      writer.sync();
      write_all(ends[1], ".");
    }
    ::_exit(0);
  }
  ::close(ends[1]);
  int status = 0;
  ::waitpid(child, &status, 0);
  EXPECT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
  std::array<char, 256> steps{};
  return std::max<ssize_t>(0, ::read(from_child.get(), steps.data(), steps.size()));
}

TEST(Crash, AKillInAnyWriteSparesAllThatWasFlushed) {
  const Records records = sample_flows(6000, 6);
  for (int64_t room = 20; room < 260'000; room = room * 5 / 4 + 7003) {
    Scratch scratch;
    scratch.settings.segment_rows = 1100;
    const size_t steps = steps_before_death(scratch, records, room);
    const Records survivors = scratch.read();
    const uint64_t alerts = scratch.count("", Table::alerts);
    ASSERT_GE(survivors.size(), steps * 300) << room;
    ASSERT_GE(alerts, steps) << room;
    ASSERT_EQ(survivors, first_of(records, survivors.size())) << room;

    scratch.write({});
    const Archive recovered(scratch.settings.directory);
    const Inspection found = verify(recovered);
    ASSERT_THAT(found.damage, testing::IsEmpty());
    ASSERT_EQ(found.flows.journal_rows + found.alerts.journal_rows, 0);
    ASSERT_EQ(scratch.read(), survivors) << room;
    ASSERT_EQ(list_alerts(recovered).size(), alerts);
    if (alerts != 0) {
      ASSERT_EQ(list_alerts(recovered).back().rule.category, "A trojan");
    }
  }
}

TEST(Crash, AJournalThatOutlivedItsSealIsNotCountedTwice) {
  Scratch scratch;
  Writer writer(scratch.settings, Source::file, scratch.counters);
  writer.append(sample_flows(10, 7));
  writer.sync();
  const std::string journal = scratch.files(".flows").at(0);
  const std::string bytes = read_file(journal);
  writer.append(sample_flows(5, 8));
  writer.close();
  replace_file(journal, bytes);
  EXPECT_EQ(scratch.count(), 15);

  Settings reopened = scratch.settings;
  reopened.directory = scratch.folder.path() / "copy";
  fs::copy(scratch.settings.directory, reopened.directory, fs::copy_options::recursive);
  Writer(reopened, Source::file, scratch.counters).close();
  EXPECT_TRUE(fs::is_empty(reopened.directory + "/journal"));
  EXPECT_EQ(describe(Archive(reopened.directory)).flows.rows, 15);
}

TEST(FullDisk, LosesOnlyWhatItCountsAndThenCarriesOn) {
  const Records records = sample_flows(6000, 9);
  for (const int64_t room : {0, 100, 30'000, 70'000, 120'000}) {
    Scratch scratch;
    scratch.settings.segment_rows = 1024;
    const auto disk = std::make_shared<SmallDisk>();
    disk->room = room;
    std::vector<std::string> warnings;
    Writer writer(
        scratch.settings, Source::live, scratch.counters, [&](auto text) { warnings.push_back(text); }, disk);
    for (size_t first = 0; first < records.size(); first += 500) {
      if (first == 4500) disk->room = INT64_MAX;
      writer.append(std::span(records).subspan(first, 500));
      writer.sync();
      ASSERT_THAT(verify(Archive(scratch.settings.directory)).damage, testing::IsEmpty());
    }
    writer.close();
    const uint64_t lost = scratch.counters.value("archive.flows_lost");
    EXPECT_GT(lost, 0);
    EXPECT_EQ(scratch.read().size() + lost, records.size());
    EXPECT_TRUE(fs::is_empty(scratch.settings.directory + "/journal"));
    EXPECT_THAT(warnings,
                testing::ElementsAre(testing::HasSubstr("No space left"), "archive: writing again"));
  }
}

TEST(FullDisk, FailsARunOverAFile) {
  Scratch scratch;
  const auto disk = std::make_shared<SmallDisk>();
  disk->room = 0;
  Writer writer(scratch.settings, Source::file, scratch.counters, {}, disk);
  writer.append(sample_flows(10, 1));
  EXPECT_THAT([&] { writer.close(); }, testing::ThrowsMessage<Error>(testing::HasSubstr("lost 10 flows")));
}

TEST(SlowDisk, NeverStallsALiveSourceAndAlertsGoFirst) {
  Scratch scratch;
  scratch.settings.segment_rows = 1024;
  scratch.settings.queue_size = kMiB;
  const auto disk = std::make_shared<StalledDisk>();
  Writer writer(scratch.settings, Source::live, scratch.counters, {}, disk);
  const Records records = sample_flows(2000, 10);
  writer.append(records);
  disk->stalled.get_future().wait();
  for (int i = 0; i < 9; ++i) writer.append(records);
  writer.make_sink()->on_alert(sample_alert(0, 1));
  disk->release.set_value();
  writer.close();
  EXPECT_GT(scratch.counters.value("archive.flows_dropped"), 10'000);
  EXPECT_EQ(scratch.count() + scratch.counters.value("archive.flows_dropped"), 20'000);
  EXPECT_EQ(scratch.count("", Table::alerts), 1);
}

TEST(Retention, GoesByWhenAFileWasWrittenAndSparesOtherFiles) {
  Scratch scratch;
  scratch.write({contact("10.0.0.1", "10.0.0.2", 1, 0)});
  scratch.write({contact("10.0.0.1", "10.0.0.2", 2, kHourMs)});
  scratch.write({contact("10.0.0.1", "10.0.0.2", 3, -kSampleStartMs)});
  ASSERT_EQ(scratch.count(), 3);
  const fs::path notes = scratch.folder.write("archive/2024-05-06T08/notes.flows", "mine");
  for (const fs::path path : scratch.files(".flows")) {
    if (path.parent_path().filename() > "2024")
      fs::last_write_time(path, fs::last_write_time(path) - 31 * 24h);
  }
  scratch.write({});
  EXPECT_EQ(scratch.read().at(0).destination_port, 3);
  EXPECT_EQ(scratch.count(), 1);
  EXPECT_FALSE(fs::exists(scratch.settings.directory + "/2024-05-06T07"));
  EXPECT_TRUE(fs::exists(notes));
}

TEST(Retention, KeepsTheNewestThatFit) {
  Scratch scratch;
  scratch.settings.segment_rows = 1024;
  scratch.settings.max_size = 200 * kKiB;
  const Records records = sample_flows(20 * 1024, 11);
  scratch.write(records);
  const TableInfo kept = describe(Archive(scratch.settings.directory)).flows;
  EXPECT_LE(kept.bytes, 200 * kKiB);
  EXPECT_GT(kept.bytes, 140 * kKiB);
  EXPECT_EQ(scratch.read(), sorted({records.end() - kept.rows, records.end()}));
  EXPECT_EQ(scratch.counters.value("archive.segments_expired"), 20 - kept.segments);
}

}  // namespace
}  // namespace weir::archive
