#include "talk.h"

namespace weir::test {
namespace {

TEST(Ssh, GivesBannersAndHassh) {
  however_cut([&](Talk& talk) {
    talk.server("Welcome\r\nSSH-1.99-Server_2\n").client("SSH-2.0-Client_1 comment\r\n" + ssh_packets());
    EXPECT_FALSE(talk.conversation.is_encrypted());
    EXPECT_TRUE(talk.server(ssh_packets()).client("ciphertext").conversation.is_encrypted());
    EXPECT_THAT(talk.asked("ssh.software"), ElementsAre("Client_1"));
    EXPECT_THAT(talk.answered("ssh.proto"), ElementsAre("1.99"));
    EXPECT_THAT(talk.asked("ssh.hassh.string"), ElementsAre("kex;enc1;mac1;zip1"));
    EXPECT_THAT(talk.logged("ssh", "/ssh/server/hassh/string"), ElementsAre("kex;enc2;mac2;zip2"));
    EXPECT_THAT(talk.asked("ssh.hassh"), ElementsAre("77e17913cd3523926c0c79d49ff5b4c7"));
    EXPECT_THAT(talk.anomalies, IsEmpty());
  });
}

TEST(Ssh, ABannerWithoutAVersionIsAnEvent) {
  Talk talk;
  EXPECT_THAT(talk.client("SSH-\r\n").anomalies, ElementsAre("invalid_banner"));
}

TEST(Ssh, AnEndlessBannerIsCut) {
  Talk talk({.cut = 100});
  talk.client("SSH-2.0-" + std::string(100000, 'x'));
  EXPECT_THAT(talk.asked("ssh.software"), ElementsAre(std::string(248, 'x')));
  EXPECT_THAT(talk.anomalies, ElementsAre("long_banner"));
}

}  // namespace
}  // namespace weir::test
