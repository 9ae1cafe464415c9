#include <gmock/gmock.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <future>

#include "control_server.h"
#include "health.h"
#include "metrics.h"
#include "support/files.h"
#include "weir/base/error.h"
#include "weir/daemon/control.h"

namespace weir::daemon {
namespace {

std::vector<std::string> kinds_of(const std::vector<Blindness>& found) {
  std::vector<std::string> kinds;
  kinds.reserve(found.size());
  for (const Blindness& blindness : found) kinds.push_back(blindness.kind);
  return kinds;
}

class Blind : public testing::Test {
 protected:
  Health::Changes after(std::initializer_list<std::pair<const char*, uint64_t>> growth) {
    for (const auto& [name, amount] : growth) counters.counter(name, "").add(amount);
    return health.look(now += std::chrono::seconds(10));
  }

  CounterRegistry counters;
  Health health{counters, true};
  Timestamp now;
};

TEST_F(Blind, SaysNothingOfHealthyTraffic) {
  after({{"engine.packets", 100},
         {"decoder.tcp", 100},
         {"engine.home_net_packets", 3},
         {"tcp.invalid_checksum", 1},
         {"tcp.sessions", 9},
         {"tcp.one_sided", 1}});
  EXPECT_THAT(health.current(), testing::IsEmpty());
}

TEST_F(Blind, NamesEachCause) {
  const auto changes = after({{"engine.packets", 100},
                              {"decoder.tcp", 100},
                              {"tcp.invalid_checksum", 50},
                              {"tcp.sessions", 4},
                              {"tcp.one_sided", 4},
                              {"capture.kernel_drops", 1}});
  EXPECT_THAT(kinds_of(changes.begun),
              testing::ElementsAre("bad_checksums", "one_sided", "outside_home_net", "kernel_drops"));
  EXPECT_EQ(counters.value("health.one_sided"), 1U);
}

TEST_F(Blind, ReportsAQuietLinkOnceInTenMinutes) {
  EXPECT_THAT(kinds_of(after({}).begun), testing::ElementsAre("no_packets"));
  EXPECT_THAT(after({}).begun, testing::IsEmpty());
  EXPECT_THAT(after({{"engine.packets", 1}}).ended, testing::ElementsAre("no_packets"));
  EXPECT_THAT(after({}).begun, testing::IsEmpty());
  EXPECT_THAT(kinds_of(health.current()), testing::ElementsAre("no_packets"));
  now += std::chrono::minutes(10);
  EXPECT_THAT(kinds_of(after({}).begun), testing::ElementsAre("no_packets"));
}

TEST(Metrics, FollowPrometheusNaming) {
  const CounterReading readings[] = {{"app.ftp-data", "Flows", false, 7}, {"memory.used", "Bytes", true, 9}};
  EXPECT_EQ(prometheus_text(readings),
            "# HELP weir_app_ftp_data_total Flows\n# TYPE weir_app_ftp_data_total "
            "counter\nweir_app_ftp_data_total 7\n"
            "# HELP weir_memory_used Bytes\n# TYPE weir_memory_used gauge\nweir_memory_used 9\n");
}

TEST(ControlSocket, AnswersPastClientsThatSayNothing) {
  const test::TempDir folder;
  const std::string path = folder.path() / "run/control";
  EXPECT_EQ(request_reload(path), std::nullopt);
  ControlServer server(path, "no such group");
  EXPECT_EQ(std::filesystem::status(path).permissions(), std::filesystem::perms(0600));

  const FileDescriptor silent = connect_unix(path);
  auto answer = std::async(std::launch::async, [&] { return request_reload(path); });
  while (answer.wait_for(std::chrono::milliseconds(1)) != std::future_status::ready) {
    server.serve([](std::string_view command, const Reply& reply) {
      reply.send(R"({"ok":false,"message":"\u001b)" + std::string(command) + "\"}");
    });
  }
  const ReloadResult result = answer.get().value();
  EXPECT_FALSE(result.ok);
  EXPECT_EQ(result.message, "\\x1breload");
}

TEST(ControlSocket, ReplacesOnlyAStaleSocket) {
  const test::TempDir folder;
  const std::string path = folder.path() / "control";
  const sockaddr_un address = unix_address(path);
  ASSERT_EQ(::bind(FileDescriptor(::socket(AF_UNIX, SOCK_STREAM, 0)).get(),
                   reinterpret_cast<const sockaddr*>(&address), sizeof address),
            0);
  EXPECT_EQ(request_status(path), std::nullopt);
  const ControlServer server(path, "");
  EXPECT_THROW(ControlServer(path, ""), Error);
  EXPECT_THROW(ControlServer(folder.write("file", "kept"), ""), Error);
  EXPECT_EQ(read_file(folder.path() / "file"), "kept");
}

TEST(Figures, ReadAtAGlance) {
  EXPECT_EQ(with_commas(999) + " " + with_commas(1234567), "999 1,234,567");
  EXPECT_EQ(with_prefix(12) + with_prefix(999'900) + with_prefix(2.345e9 + 1), "12 1 M2.35 G");
}

}  // namespace
}  // namespace weir::daemon
