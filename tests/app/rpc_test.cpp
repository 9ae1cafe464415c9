#include "talk.h"

namespace weir::test {
namespace {

std::string little_endian(uint64_t value, size_t width) {
  const std::string bytes = big_endian(value, width);
  return {bytes.rbegin(), bytes.rend()};
}
std::string zeros(size_t count) { return std::string(count, 0); }

std::string wire_uuid() { return unhex("c84f324b 7016 d301 1278 5a47bf6ee188"); }
std::string interface_field() { return unhex("4b324fc8 1670 01d3 1278 5a47bf6ee188 0003 0000"); }

std::string pdu(uint8_t type, uint8_t flags, const std::string& body) {
  return unhex("0500") + big_endian(type, 1) + big_endian(flags, 1) + unhex("10000000") +
         little_endian(16 + body.size(), 2) + zeros(2) + little_endian(7, 4) + body;
}
/// Offers a decoy as context 0 and the real interface as context 1.
std::string bind_pdu() {
  return pdu(11, 3,
             zeros(8) + little_endian(2, 4) + unhex("0000 0100") + std::string(40, 'd') + unhex("0100 0100") +
                 wire_uuid() + little_endian(3, 4) + zeros(20));
}
std::string request_pdus() {
  return pdu(0, 1, zeros(4) + unhex("0100 1f00") + "st") + pdu(0, 2, zeros(4) + unhex("0100 1f00") + "ub");
}
std::string response_pdu() { return pdu(2, 3, zeros(4) + unhex("0100 0000") + "result"); }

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
  const auto datagram = [](uint8_t type, uint8_t flags, const std::string& stub) {
    return "\4" + big_endian(type, 1) + big_endian(flags, 1) + unhex("00 10000000") + zeros(16) +
           wire_uuid() + zeros(20) + little_endian(3, 4) + little_endian(9, 4) + little_endian(31, 2) +
           zeros(4) + little_endian(stub.size(), 2) + zeros(4) + stub;
  };
  Talk talk({.udp = true});
  expect_remote_call(
      talk.client(datagram(0, 4, "st")).client(datagram(0, 6, "ub")).server(datagram(2, 0, "result")));
}

std::string netbios(const std::string& message) { return big_endian(message.size(), 4) + message; }

std::string utf16(std::string_view text) {
  std::string wide;
  for (const char c : text) wide.append(1, c).append(1, '\0');
  return wide;
}

TEST(Smb, Version2CarriesCallsInAPipe) {
  const auto message = [](uint16_t code, bool response, const std::string& body) {
    return netbios("\xfeSMB" + zeros(8) + little_endian(code, 4) + little_endian(response ? 1 : 0, 8) +
                   little_endian(code, 8) + zeros(32) + body);
  };
  const std::string file(16, 'f');
  const std::string path = utf16(R"(\\host\IPC$)");
  const std::string token =
      "..NTLMSSP\0\3\0\0\0"s + zeros(16) + unhex("0200 0200 2c000000 0400 0400 2e000000") + utf16("Dme");
  however_cut([&](Talk& talk) {
    talk.client(message(
        1, false, zeros(12) + little_endian(88, 2) + little_endian(token.size(), 2) + zeros(8) + token));
    talk.client(message(3, false, zeros(4) + little_endian(72, 2) + little_endian(path.size(), 2) + path));
    talk.client(message(9, false,
                        zeros(2) + little_endian(112, 2) + little_endian(bind_pdu().size(), 4) + zeros(8) +
                            file + zeros(16) + bind_pdu()));
    talk.client(message(11, false,
                        zeros(4) + unhex("17c01100") + file + little_endian(120, 4) +
                            little_endian(request_pdus().size(), 4) + zeros(24) + request_pdus()));
    talk.server(message(11, true,
                        zeros(4) + unhex("17c01100") + file + zeros(8) + little_endian(112, 4) +
                            little_endian(response_pdu().size(), 4) + zeros(8) + response_pdu()));
    EXPECT_EQ(talk.protocol(), "smb");
    EXPECT_THAT(talk.asked("smb.named_pipe"), ElementsAre(R"(\\host\IPC$)"));
    EXPECT_THAT(talk.asked("smb.ntlmssp_user"), ElementsAre("me"));
    expect_remote_call(talk);
  });
}

TEST(Smb, Version1CarriesCallsInSmallWrites) {
  const auto message = [](uint8_t code, bool response, const std::string& words, const std::string& data) {
    return netbios("\xffSMB" + big_endian(code, 1) + zeros(4) + (response ? "\x80" : zeros(1)) + zeros(22) +
                   big_endian(words.size() / 2, 1) + words + little_endian(data.size(), 2) + data);
  };
  however_cut([&](Talk& talk) {
    talk.client(unhex("81000044 20") + std::string(67, 'A')).server(unhex("82000000"));
    const std::string calls = bind_pdu() + request_pdus();
    for (size_t at = 0; at < calls.size(); at += 10) {
      const std::string piece = calls.substr(at, 10);
      talk.client(message(
          0x2f, false,
          unhex("ff000000 0140") + zeros(14) + little_endian(piece.size(), 2) + little_endian(59, 2), piece));
    }
    talk.client(message(0x2e, false, unhex("ff000000 0140") + zeros(14), ""));
    talk.server(message(0x2e, true,
                        unhex("ff000000") + zeros(6) + little_endian(response_pdu().size(), 2) +
                            little_endian(59, 2) + zeros(10),
                        response_pdu()));
    EXPECT_EQ(talk.asked("smb.version").at(0), "1");
    expect_remote_call(talk);
  });
}

}  // namespace
}  // namespace weir::test
