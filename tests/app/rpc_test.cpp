#include "talk.h"

namespace weir::test {
namespace {

void expect_remote_call(Talk& talk) {
  EXPECT_THAT(talk.asked("dcerpc.iface"), ElementsAre(interface_field()));
  EXPECT_THAT(talk.asked("dcerpc.opnum"), ElementsAre("31"));
  EXPECT_THAT(talk.asked("dcerpc.stub_data"), ElementsAre("stub"));
  EXPECT_THAT(talk.answered("dcerpc.stub_data"), ElementsAre("result"));
  EXPECT_THAT(talk.logged("dcerpc", "/dcerpc/interfaces/0/uuid"),
              ElementsAre("4b324fc8-1670-01d3-1278-5a47bf6ee188"));
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

TEST(Dcerpc, OverTcp) {
  however_cut([](Talk& talk) {
    expect_remote_call(talk.client(bind_pdu() + request_pdus()).server(response_pdu()));
  });
}

TEST(Dcerpc, OverUdp) {
  Talk talk({.udp = true});
  expect_remote_call(talk.client(rpc_datagram(0, 4, "st"))
                         .client(rpc_datagram(0, 6, "ub"))
                         .server(rpc_datagram(2, 0, "result")));
}

TEST(Smb, Version2CarriesCallsInAPipe) {
  however_cut([](Talk& talk) {
    EXPECT_EQ(talk.client(smb2_requests()).server(smb2_response()).protocol(), "smb");
    EXPECT_THAT(talk.asked("smb.named_pipe"), ElementsAre(R"(\\host\IPC$)"));
    EXPECT_THAT(talk.asked("smb.ntlmssp_user"), ElementsAre("me"));
    expect_remote_call(talk);
  });
}

TEST(Smb, KeepsALongCallButNotAFile) {
  const auto write = [](const std::string& data) {
    return smb2_message(9, false, unhex("0000 7000") + little_endian(data.size(), 4) + zeros(40) + data);
  };
  const std::string stub(30000, 's');
  Talk talk({.cut = 1460});
  const std::string file = write(std::string(60000, 'f'));
  talk.client(file.substr(0, 50000));
  EXPECT_LT(talk.sensor.budget.used(), 2 * kKiB);
  talk.client(file.substr(50000)).client(write(pdu(0, 3, zeros(8) + stub)));
  EXPECT_THAT(talk.asked("dcerpc.stub_data"), ElementsAre(stub));
}

TEST(Smb, Version1CarriesCallsInSmallWrites) {
  however_cut([](Talk& talk) {
    talk.client(unhex("81000044 20") + std::string(67, 'A')).server(unhex("82000000"));
    talk.client(smb1_requests()).server(smb1_response());
    EXPECT_EQ(talk.asked("smb.version").at(0), "1");
    expect_remote_call(talk);
  });
}

}  // namespace
}  // namespace weir::test
