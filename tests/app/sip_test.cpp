#include "talk.h"

namespace weir::test {
namespace {

void expect_call(Talk& talk) {
  talk.client(kInvite).server("SIP/2.0 486 Busy Here\r\n\r\n");
  EXPECT_THAT(talk.asked("sip.method"), ElementsAre("INVITE"));
  EXPECT_THAT(talk.asked("sip.via"), ElementsAre("one", "two"));
  EXPECT_THAT(talk.asked("sip.body"), ElementsAre("v=0"));
  EXPECT_THAT(talk.answered("sip.stat_code"), ElementsAre("486"));
  EXPECT_THAT(talk.logged("sip", "/sip/reason"), ElementsAre("-", "Busy Here"));
}

TEST(Sip, OverTcp) {
  however_cut([](Talk& talk) { expect_call(talk); });
}

TEST(Sip, OverUdp) {
  Talk talk({.udp = true});
  expect_call(talk);
}

}  // namespace
}  // namespace weir::test
