#include "service_manager.h"

#include <gmock/gmock.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "support/files.h"
#include "weir/base/file.h"

namespace weir::daemon {
namespace {

class SystemdNotices : public testing::Test {
 protected:
  void SetUp() override {
    sockaddr_un address{.sun_family = AF_UNIX};
    (dir.path() / "notify").string().copy(address.sun_path, sizeof address.sun_path - 1);
    ASSERT_EQ(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    ::setenv("NOTIFY_SOCKET", address.sun_path, 1);
  }
  void TearDown() override { ::unsetenv("NOTIFY_SOCKET"); }

  std::vector<std::string> heard() const {
    std::vector<std::string> messages;
    std::array<char, 16384> text;
    for (ssize_t size = 0; (size = ::recv(socket.get(), text.data(), text.size(), MSG_DONTWAIT)) > 0;)
      messages.emplace_back(text.data(), size);
    return messages;
  }

  test::TempDir dir;
  FileDescriptor socket{::socket(AF_UNIX, SOCK_DGRAM, 0)};
  ServiceManager manager;
};

TEST_F(SystemdNotices, ReadyFollowsTheLastReloadAndNeverAStop) {
  const auto reloading = testing::MatchesRegex("RELOADING=1\nMONOTONIC_USEC=[0-9]+");
  manager.reloading();
  manager.reloading();
  manager.reloaded("first");
  manager.reloaded("second");
  EXPECT_THAT(heard(), testing::ElementsAre(reloading, reloading, "READY=1\nSTATUS=second"));
  manager.reloading();
  manager.stopping();
  manager.reloaded("late");
  manager.reloading();
  EXPECT_THAT(heard(), testing::ElementsAre(reloading, "STOPPING=1"));
}

TEST_F(SystemdNotices, TheStatusIsOneShortLineOfUtf8) {
  manager.ready("caf\xe9.rules\nMAINPID=1");
  EXPECT_THAT(heard(), testing::ElementsAre("READY=1\nSTATUS=caf\\xe9.rules"));
  manager.ready(std::string(5000, '\xff'));
  EXPECT_LT(heard().at(0).size(), 4096);
}

}  // namespace
}  // namespace weir::daemon
