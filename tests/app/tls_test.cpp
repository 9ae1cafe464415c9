#include <openssl/x509v3.h>

#include "talk.h"
#include "tls/certificate.h"

namespace weir::test {
namespace {

std::string tls_record(uint8_t type, const std::string& content) {
  return big_endian(type, 1) + "\3\3" + sized(2, content);
}
std::string tls_message(uint8_t type, const std::string& body) {
  return big_endian(type, 1) + sized(3, body);
}
std::string tls_extension(uint16_t type, const std::string& data = {}) {
  return big_endian(type, 2) + sized(2, data);
}

/// The hello of the worked example in JA4's specification, with some GREASE.
std::string client_hello() {
  std::string extensions = tls_extension(0x1a1a) + tls_extension(0x1b) +
                           tls_extension(0, sized(2, '\0' + sized(2, "example.com"))) + tls_extension(0x33) +
                           tls_extension(0x10, sized(2, "\2h2\x08http/1.1"));
  for (const uint16_t type : {0x4469, 0x17, 0x2d}) extensions += tls_extension(type);
  extensions += tls_extension(0x0d, sized(2, unhex("0403 0804 0401 0503 0805 0501 0806 0601")));
  for (const uint16_t type : {0x05, 0x23, 0x12}) extensions += tls_extension(type);
  extensions += tls_extension(0x2b, sized(1, unhex("2a2a 0304 0303"))) + tls_extension(0xff01) +
                tls_extension(0x0b, unhex("0100")) + tls_extension(0x0a, sized(2, unhex("3a3a 001d 0017"))) +
                tls_extension(0x15);
  const std::string ciphers =
      unhex("0a0a 1301 1302 1303 c02b c02f c02c c030 cca9 cca8 c013 c014 009c 009d 002f 0035");
  return tls_message(
      1, "\3\3" + std::string(32, 'r') + '\0' + sized(2, ciphers) + unhex("0100") + sized(2, extensions));
}

std::string server_hello(const std::string& extensions) {
  return tls_message(2, "\3\3" + std::string(32, 's') + unhex("00 c02f 00") + sized(2, extensions));
}

std::string make_certificate() {
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      EVP_PKEY_Q_keygen(nullptr, nullptr, "ED25519"), EVP_PKEY_free);
  const std::unique_ptr<X509, decltype(&X509_free)> certificate(X509_new(), X509_free);
  X509* raw = certificate.get();
  X509_set_version(raw, X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(raw), 0xa1b2);
  const auto add = [](X509_NAME* name, const char* type, std::string_view value, int set = 0) {
    X509_NAME_add_entry_by_txt(name, type, MBSTRING_UTF8, as_bytes(value).data(),
                               static_cast<int>(value.size()), -1, set);
  };
  add(X509_get_subject_name(raw), "C", "NL");
  add(X509_get_subject_name(raw), "CN", "example.com");
  add(X509_get_subject_name(raw), "emailAddress", "a@b");
  add(X509_get_issuer_name(raw), "O", "a");
  add(X509_get_issuer_name(raw), "OU", "b", -1);
  add(X509_get_issuer_name(raw), "1.2.3.400", "c");
  ASN1_TIME_set_string_X509(X509_getm_notBefore(raw), "19691231235958Z");
  ASN1_TIME_set_string_X509(X509_getm_notAfter(raw), "20600229010203Z");
  X509_EXTENSION* names =
      X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, "critical,DNS:*.example.com,IP:192.0.2.1");
  X509_add_ext(raw, names, -1);
  X509_EXTENSION_free(names);
  X509_set_pubkey(raw, key.get());
  X509_sign(raw, key.get(), nullptr);
  std::string der(i2d_X509(raw, nullptr), 0);
  auto* out = reinterpret_cast<uint8_t*>(der.data());
  i2d_X509(raw, &out);
  return der;
}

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
