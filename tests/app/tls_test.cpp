#include "talk.h"
#include "tls/certificate.h"

namespace weir::test {
namespace {

TEST(Tls, ReadsAHandshakeWhoseMessagesSpanRecords) {
  const std::string der = make_certificate();
  const std::string flight = server_hello(tls_extension(0xff01, "\0"s)) +
                             tls_message(11, sized(3, sized(3, der) + sized(3, "second"))) +
                             tls_message(12, "key") + tls_message(14, "");
  however_cut([&](Talk& talk) {
    talk.client(tls_record(22, client_hello().substr(0, 3)) + tls_record(22, client_hello().substr(3)));
    EXPECT_THAT(talk.asked("tls.sni"), ElementsAre("example.com"));
    EXPECT_THAT(talk.asked("tls.alpn"), ElementsAre("h2", "http/1.1"));
    EXPECT_THAT(talk.asked("ja4.hash"), ElementsAre("t13d1516h2_8daaf6152771_e5627efa2ab1"));
    EXPECT_THAT(
        talk.asked("ja3.string"),
        ElementsAre("771,4865-4866-4867-49195-49199-49196-49200-52393-52392-49171-49172-156-157-47-53,"
                    "27-0-51-16-17513-23-45-13-5-35-18-43-65281-11-10-21,29-23,0"));
    talk.server(tls_record(22, flight.substr(0, 90)) + tls_record(22, flight.substr(90)));
    EXPECT_THAT(talk.answered("ja3s.string"), ElementsAre("771,49199,65281"));
    EXPECT_THAT(talk.answered("tls.certs"), ElementsAre(der, "second"));
    EXPECT_THAT(talk.answered("tls.cert_subject"), ElementsAre("C=NL, CN=example.com, Email=a@b"));
    EXPECT_THAT(talk.answered("tls.cert_issuer"), ElementsAre("O=a + OU=b, OID(1.2.3.400)=c"));
    EXPECT_THAT(talk.answered("tls.cert_serial"), ElementsAre("00:A1:B2"));
    EXPECT_THAT(talk.answered("tls.subjectaltname"), ElementsAre("*.example.com", "192.0.2.1"));
    EXPECT_THAT(talk.answered("tls.state"), ElementsAre("2", "4"));

    talk.client(tls_record(22, tls_message(16, "key")) + tls_record(20, "\1") + tls_record(22, "ciphertext"));
    EXPECT_FALSE(talk.conversation.is_encrypted());
    EXPECT_TRUE(talk.client(tls_record(23, "ciphertext")).conversation.is_encrypted());
    EXPECT_THAT(talk.logged("tls", "/tls/version"), ElementsAre("TLS 1.2"));
    EXPECT_THAT(talk.logged("tls", "/tls/notbefore"), ElementsAre("1969-12-31T23:59:58"));
    EXPECT_THAT(talk.logged("tls", "/tls/notafter"), ElementsAre("2060-02-29T01:02:03"));
    EXPECT_THAT(talk.anomalies, IsEmpty());
  });
}

TEST(Tls, ACertificateCutAnywhereIsRefused) {
  const std::string der = make_certificate();
  ASSERT_TRUE(app::tls::Certificate::parse(as_bytes(der)));
  for (size_t size = 0; size < der.size(); ++size)
    EXPECT_FALSE(app::tls::Certificate::parse(as_bytes(der).first(size))) << size;
}

TEST(Tls, Version13IsLoggedWithoutACertificate) {
  Talk talk;
  talk.client(tls_record(22, client_hello())).server(tls_record(22, server_hello(tls_extension(43, "\3\4"))));
  talk.client(tls_record(23, "ciphertext"));
  EXPECT_THAT(talk.answered("tls.version"), ElementsAre("772"));
  EXPECT_THAT(talk.logged("tls", "/tls/version"), ElementsAre("TLS 1.3"));
  EXPECT_THAT(talk.logged("tls", "/tls/session_resumed"), ElementsAre("-"));
}

TEST(Tls, PlainTextCannotHideBehindAHandshake) {
  Talk one_sided;
  EXPECT_FALSE(one_sided.client(tls_record(22, client_hello()) + tls_record(23, "attack"))
                   .conversation.is_encrypted());

  Talk talk;
  talk.client(tls_record(22, client_hello()))
      .server(tls_record(22, server_hello("")) + tls_record(23, "ciphertext"));
  EXPECT_TRUE(talk.conversation.is_encrypted());
  EXPECT_FALSE(talk.client("plain attack").server(tls_record(23, "ciphertext")).conversation.is_encrypted());
  EXPECT_THAT(talk.anomalies, ElementsAre("invalid_record_type"));
}

TEST(Tls, OnlyTheFirstHelloCounts) {
  Talk talk;
  talk.client(tls_record(22, tls_message(1, ""))).client(tls_record(22, client_hello())).end();
  EXPECT_THAT(talk.asked("tls.version"), IsEmpty());
  EXPECT_THAT(talk.anomalies, ElementsAre("handshake_invalid_length"));
}

TEST(Tls, SeesHeartbleed) {
  Talk talk;
  talk.client(tls_record(22, client_hello()) + tls_record(24, unhex("01 4000")))
      .server(tls_record(22, server_hello("")));
  talk.server(tls_record(24, std::string(16000, 'm')));
  EXPECT_THAT(talk.anomalies,
              ElementsAre("dataleak_heartbeat_mismatch", "heartbeat_message", "overflow_heartbeat_message"));
}

TEST(Tls, AnOldHelloMayOpenANewSession) {
  however_cut([](Talk& talk) {
    talk.client(unhex("801c 01 0301 0003 0000 0010 00002f") + std::string(16, 'c'))
        .server(tls_record(22, server_hello("")));
    EXPECT_THAT(talk.asked("tls.version"), ElementsAre("2"));
    EXPECT_THAT(talk.answered("tls.version"), ElementsAre("771"));
  });
}

TEST(Tls, FollowsStartTls) {
  however_cut([](Talk& talk) {
    talk.server("220 mail\r\n")
        .client("EHLO me\r\n")
        .server("250-mail\r\n250 STARTTLS\r\n")
        .client("STARTTLS\r\n")
        .server("220 go\r\n");
    talk.client(tls_record(22, client_hello())).end();
    EXPECT_THAT(talk.logged("tls", "/tls/from_proto"), ElementsAre("smtp"));
  });
  however_cut([](Talk& talk) {
    talk.server("220 files\r\n")
        .client("AUTH TLS\r\n")
        .server("234 go\r\n")
        .client(tls_record(22, client_hello()))
        .end();
    EXPECT_THAT(talk.logged("tls", "/tls/from_proto"), ElementsAre("ftp"));
  });
}

}  // namespace
}  // namespace weir::test
