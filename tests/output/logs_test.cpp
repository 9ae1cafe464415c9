#include "weir/output/logs.h"

#include <gmock/gmock.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <set>
#include <thread>

#include "events.h"
#include "log_file.h"
#include "socket_sink.h"
#include "support/files.h"
#include "weir/base/cursor.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

namespace fs = std::filesystem;
using test::alert_of;
using testing::ElementsAre;
using testing::HasSubstr;

size_t count_lines(std::string_view text) { return std::count(text.begin(), text.end(), '\n'); }

bool eventually(const std::function<bool()>& condition) {
  for (int i = 0; i < 5000 && !condition(); ++i) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  return condition();
}

/// Makes writes past `bytes` fail part way, as on a full disk.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    std::signal(SIGXFSZ, SIG_IGN);
    ::getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    ::setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() { ::setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

FileDescriptor bind_unix(const std::string& path, int type) {
  FileDescriptor socket(::socket(AF_UNIX, type | SOCK_NONBLOCK, 0));
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  ::unlink(path.c_str());
  EXPECT_EQ(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
  if (type == SOCK_STREAM) ::listen(socket.get(), 4);
  return socket;
}

std::string receive_waiting(const FileDescriptor& socket) {
  std::string all;
  char part[4096];
  for (ssize_t got = 0; (got = ::recv(socket.get(), part, sizeof part, MSG_DONTWAIT)) > 0;)
    all.append(part, got);
  return all;
}

class LogsTest : public testing::Test {
 protected:
  LogsTest() { settings.directory = dir.path() / "logs"; }
  std::string path(std::string_view name) const { return fs::path(settings.directory) / name; }
  std::string read(std::string_view name) const { return read_file(path(name)); }

  test::TempDir dir;
  Settings settings;
  CounterRegistry counters;
};

TEST_F(LogsTest, WorkersOnAFileLoseNothing) {
  settings.rotation.size = kKiB;
  Logs logs(settings, counters, {});
  std::vector<std::thread> workers;
  for (uint32_t sid = 1; sid <= 3; ++sid) {
    workers.emplace_back([&logs, sid] {
      const auto sink = logs.make_sink();
      for (uint32_t i = 0; i < sid * 1000; ++i) sink->on_alert(alert_of(sid));
      sink->on_alert(alert_of(2));
    });
  }
  for (std::thread& worker : workers) worker.join();
  logs.write_stats({}, std::chrono::seconds(3), counters.read());
  logs.close();
  EXPECT_EQ(count_lines(read("fast.log")), 6003);
  EXPECT_EQ(count_lines(read("eve.json")), 6004);
  EXPECT_THAT(read("eve.json"),
              HasSubstr(R"("stats":{"uptime":3,"output":{"eve":{"lost":0,"records":6003})"));
  const auto top = logs.top_alerts(2);
  ASSERT_EQ(top.size(), 2);
  EXPECT_EQ(std::tuple(top[0].sid, top[0].count, top[1].sid, top[1].count), std::tuple(3, 3000, 2, 2003));
}

TEST_F(LogsTest, TypesChooseTheRecords) {
  SettingTable table;
  settings.declare(table);
  EXPECT_THAT([&] { table.set("outputs.eve-log.types", "alert,htp"); },
              testing::ThrowsMessage<Error>(HasSubstr("did you mean 'http'")));
  table.set("outputs.eve-log.types", "dns");
  Logs logs(settings, counters, {});
  const auto sink = logs.make_sink();
  EXPECT_TRUE(sink->wants("dns"));
  EXPECT_FALSE(sink->wants("flow") || sink->wants("pcap"));
  sink->on_flow({});
  sink->on_alert(alert_of(1));
  sink->on_record({.type = "http"});
  sink->on_record({.type = "dns"});
  sink->flush();
  logs.write_stats({}, {}, {});
  EXPECT_EQ(count_lines(read("eve.json")), 1);
  EXPECT_EQ(count_lines(read("fast.log")), 1);
}

TEST_F(LogsTest, AFullDiskFailsAFileRun) {
  Logs logs(settings, counters, {});
  {
    const FileSizeLimit full(10);
    logs.make_sink()->on_alert(alert_of(1));
  }
  EXPECT_THAT([&] { logs.close(); }, testing::ThrowsMessage<Error>(HasSubstr("fast.log: File too large")));
}

TEST_F(LogsTest, LiveLoggingResumesAfterAFullDiskWithNoTornLine) {
  settings.fast_log.enabled = false;
  std::vector<std::string> reports;
  Logs logs(settings, counters,
            {.live = true, .report = [&](std::string_view line) { reports.emplace_back(line); }});
  {
    const FileSizeLimit full(10);
    logs.make_sink()->on_alert(alert_of(1));
    logs.make_sink()->on_alert(alert_of(1));
    ASSERT_TRUE(eventually([&] { return counters.value("output.eve.lost") == 2; }));
  }
  logs.make_sink()->on_alert(alert_of(2));
  logs.close();
  EXPECT_THAT(read("eve.json"),
              testing::MatchesRegex("\\{\"timestamp\":\"[^\n]*\"signature_id\":2,[^\n]*\n"));
  EXPECT_THAT(reports.at(0), HasSubstr("records are being lost"));
}

TEST_F(LogsTest, AStalledSinkCostsFlowsBeforeAlertsAndNeverBlocks) {
  struct Stalled : LineSink {
    explicit Stalled(std::future<void> gate) : released(std::move(gate)) {}
    Written write(std::string_view lines) override {
      released.wait();
      return {lines.size()};
    }
    std::future<void> released;
  };
  std::promise<void> release;
  settings.queue_size = kMiB;
  settings.fast_log.enabled = false;
  output::Run run{.live = true};
  run.eve_sinks.push_back({"stalled", std::make_unique<Stalled>(release.get_future())});
  Logs logs(settings, counters, std::move(run));
  const auto sink = logs.make_sink();
  for (int i = 0; i < 10'000; ++i) sink->on_flow({});
  sink->on_alert(alert_of(42));
  sink->flush();
  EXPECT_GT(counters.value("output.queue.shed"), 0);
  EXPECT_EQ(counters.value("output.queue.lost"), 0);
  for (int i = 0; i < 5'000; ++i) sink->on_alert(alert_of(1));
  sink->flush();
  EXPECT_LE(counters.value("output.queue.bytes"), kMiB);
  release.set_value();
  logs.close();
  EXPECT_THAT(read("eve.json"), HasSubstr("\"signature_id\":42,"));
  EXPECT_EQ(count_lines(read("eve.json")) + counters.value("output.queue.shed") +
                counters.value("output.queue.lost"),
            15'001);
}

TEST_F(LogsTest, ReopensAFileThatLogrotateMoved) {
  Logs logs(settings, counters, {.live = true});
  logs.make_sink()->on_alert(alert_of(1));
  ASSERT_TRUE(eventually([&] { return count_lines(read("fast.log")) == 1; }));
  fs::rename(path("fast.log"), path("fast.log.1"));
  logs.reopen();
  logs.make_sink()->on_alert(alert_of(2));
  logs.close();
  EXPECT_THAT(read("fast.log"), HasSubstr("[1:2:2]"));
  EXPECT_EQ(count_lines(read("fast.log.1")), 1);
}

TEST_F(LogsTest, RotationKeepsTheNewestWithinTheBudgetAndTouchesNoOtherFile) {
  dir.write("log.1.gz", "not ours");
  Rotation rotation({.size = 0, .disk_budget = 8000});
  FileSink sink(dir.path() / "log", rotation);
  for (int i = 100; i < 400; ++i)
    ASSERT_EQ(sink.write(std::string(96, '.') + std::to_string(i) + "\n").bytes, 100);
  std::set<std::string> rotated;
  for (const auto& entry : fs::directory_iterator(dir.path())) {
    if (entry.path().filename().string().starts_with("log.2")) rotated.insert(entry.path());
  }
  std::string kept;
  for (const std::string& name : rotated) kept += read_file(name);
  kept += read_file(dir.path() / "log");
  ASSERT_EQ(kept.size(), 8000);
  for (size_t i = 0; i < 80; ++i) EXPECT_EQ(kept.substr(i * 100 + 96, 3), std::to_string(320 + i));
  EXPECT_TRUE(fs::exists(dir.path() / "log.1.gz"));
}

TEST_F(LogsTest, RotatesByAgeAndEndsALineThatACrashCut) {
  const std::string name = dir.write("log", "torn");
  Rotation rotation({.age = std::chrono::hours(1)});
  FileSink sink(name, rotation);
  sink.write("whole\n");
  sink.maintain(wall_clock_now() + std::chrono::minutes(59));
  EXPECT_EQ(read_file(name), "torn\nwhole\n");
  sink.maintain(wall_clock_now() + std::chrono::minutes(61));
  EXPECT_EQ(read_file(name), "");
}

TEST_F(LogsTest, SyslogGetsOneMessageAnAlert) {
  settings.syslog.socket = dir.path() / "syslog";
  settings.fast_log.type = Destination::Type::syslog;
  EXPECT_THROW(Logs(settings, counters, {}), Error);
  const FileDescriptor logger = bind_unix(settings.syslog.socket, SOCK_DGRAM);
  Logs(settings, counters, {}).make_sink()->on_alert(alert_of(1));
  EXPECT_THAT(receive_waiting(logger), testing::MatchesRegex("<174>weir\\[[0-9]+\\]: 05/06/2024.*:80"));
}

TEST_F(LogsTest, ASlowOrRestartedSocketReaderGetsWholeLines) {
  const std::string name = dir.path() / "socket";
  SocketSink sink({.path = name, .stream = true});
  EXPECT_EQ(sink.write("nobody listens\n").bytes, 0);
  const FileDescriptor listener = bind_unix(name, SOCK_STREAM);
  std::string lines;
  for (int i = 0; i < 4000; ++i) lines += std::string(1000, 'x') + "\n";
  const Written written = sink.write(lines);
  ASSERT_LT(written.bytes, lines.size());
  FileDescriptor reader(::accept(listener.get(), nullptr, nullptr));
  std::string got = receive_waiting(reader);
  EXPECT_EQ(sink.write("next\n").bytes, 5);
  EXPECT_TRUE(got + receive_waiting(reader) == lines.substr(0, written.bytes) + "next\n");
  reader = FileDescriptor();
  EXPECT_EQ(sink.write("again\n").bytes, 6);
  EXPECT_EQ(receive_waiting(FileDescriptor(::accept(listener.get(), nullptr, nullptr))), "again\n");
}

TEST_F(LogsTest, PacketsAroundAlertsAreSavedOnceEach) {
  settings.pcap_log.enabled = true;
  Logs logs(settings, counters, {});
  const Frame before{.bytes = as_bytes("dst...src...rest!"), .number = 1, .stripped_vlan = 7};
  const Frame cause{.bytes = as_bytes("raw"), .number = 2, .link = LinkType::raw};
  const auto sink = logs.make_sink();
  sink->on_tagged_frame({}, before);
  for (const uint32_t sid : {1, 2}) {
    event::Alert alert = alert_of(sid);
    alert.frame = &cause;
    sink->on_alert(alert);
  }
  sink->on_tagged_frame({}, cause);
  sink->flush();

  const std::string file = read("alerts.pcapng");
  std::vector<uint32_t> types;
  std::vector<std::string> packets;
  for (Cursor blocks(as_bytes(file)); !blocks.empty();) {
    types.push_back(blocks.le32());
    const uint32_t length = blocks.le32();
    Cursor body = blocks.sub(length - 12);
    ASSERT_EQ(blocks.le32(), length);
    if (types.back() != 6) continue;
    EXPECT_EQ(body.le32(), packets.size());
    body.skip(8);
    const uint32_t captured = body.le32();
    body.skip(4);
    packets.push_back(printable(as_text(body.take(captured))));
  }
  EXPECT_THAT(types, ElementsAre(0x0a0d0d0a, 1, 6, 1, 6));
  EXPECT_THAT(packets, ElementsAre("dst...src...\\x81\\x00\\x00\\x07rest!", "raw"));
  EXPECT_THAT(file, testing::AllOf(HasSubstr("[1:1:2] flow_id 77: test"), HasSubstr("[1:2:2]")));
}

}  // namespace
}  // namespace weir::output
