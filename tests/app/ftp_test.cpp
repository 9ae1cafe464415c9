#include "talk.h"

namespace weir::test {
namespace {

TEST(Ftp, PairsCommandsWithReplies) {
  however_cut([](Talk& talk) {
    talk.server("220-Hello\r\n221 is no code here\r\n220 Ready\r\n")
        .client("user me\r\nPASS x y\r\n")
        .server("331 More\r\n230 In\r\n");
    EXPECT_THAT(talk.asked("ftp.command"), ElementsAre("USER", "PASS"));
    EXPECT_THAT(talk.asked("ftp.command_data"), ElementsAre("me", "x y"));
    EXPECT_THAT(talk.logged("ftp", "/ftp/completion_code/0"), ElementsAre("220", "331", "230"));
  });
}

TEST(Ftp, APassiveChannelCarriesTheFileThatIsNamedAfterItOpens) {
  for (const std::string_view reply : {"227 Passive (10,0,0,2,19,137).\r\n", "229 Extended (|||5001|)\r\n"}) {
    Talk control;
    control.client("USER me\r\n").server("230 In\r\n").client("PASV\r\n").server(reply);
    Talk data({.port = 5001, .sensor = &control.sensor});
    control.client("RETR a.exe\r\n");
    EXPECT_EQ(data.server("ab").server("c").end().protocol(), "ftp-data");
    EXPECT_THAT(data.downloads(), ElementsAre("abc"));
    EXPECT_THAT(data.answered("ftpdata.command"), ElementsAre("retr"));
    EXPECT_THAT(data.logged("fileinfo", "/fileinfo/filename"), ElementsAre("a.exe"));
    EXPECT_THAT(data.logged("fileinfo", "/fileinfo/sha256"), ElementsAre(::testing::StartsWith("ba7816bf")));
    EXPECT_EQ(Talk({.port = 5001, .sensor = &control.sensor}).protocol(), "")
        << "an announcement is good for one flow";
  }
}

TEST(Ftp, ACommandAfterTheDataChangesNothing) {
  Talk control;
  control.client("PORT 10,0,0,1,19,137\r\n");
  Talk data({.port = 5001, .sensor = &control.sensor});
  data.client("early");
  control.client("STOR late\r\n");
  EXPECT_THAT(data.end().asked("ftpdata.command"), IsEmpty());
}

TEST(Ftp, TellsABounceFromAnActiveChannel) {
  Sensor sensor;
  {
    Talk control({.sensor = &sensor});
    control.client("PORT 10,0,0,1,19,137\r\nEPRT |1|10.9.9.9|5002|\r\nPORT 10,0,0,1,0,80\r\n");
    EXPECT_THAT(control.asked("ftp.bounce"), ElementsAre("0", "1", "0"));
    EXPECT_EQ(Talk({.port = 5001, .sensor = &sensor}).protocol(), "ftp-data");
    EXPECT_EQ(Talk({.port = 80, .sensor = &sensor}).protocol(), "");
  }
  EXPECT_EQ(Talk({.port = 5002, .sensor = &sensor}).protocol(), "")
      << "announcements end with their connection";
}

}  // namespace
}  // namespace weir::test
