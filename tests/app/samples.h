#pragma once

#include <openssl/x509v3.h>

#include <array>
#include <memory>

#include "support/traffic.h"

// Messages of each protocol, for tests and as the fuzzer's seeds.
namespace weir::test {

using namespace std::string_literals;

/// `content` after its size in `width` big-endian bytes.
inline std::string sized(size_t width, const std::string& content) {
  return big_endian(content.size(), width) + content;
}

inline std::string dns_question() { return "\3www\7example\3com\0\0\1\0\1"s; }
inline std::string dns_query() { return unhex("1234 0100 0001 0000 0000 0000") + dns_question(); }
inline std::string dns_answer() {
  return unhex("1234 8180 0001 0003 0000 0001") + dns_question() +
         unhex("c00c 0005 0001 0000003c 0006 03 63646e c010") +
         unhex("c02d 0001 0001 0000003c 0004 c0000201") + unhex("c010 0010 0001 00000001 0005 0161 026263") +
         unhex("00 0029 1000 00000000 0000");
}

inline std::string tls_record(uint8_t type, const std::string& content) {
  return big_endian(type, 1) + "\3\3" + sized(2, content);
}
inline std::string tls_message(uint8_t type, const std::string& body) {
  return big_endian(type, 1) + sized(3, body);
}
inline std::string tls_extension(uint16_t type, const std::string& data = {}) {
  return big_endian(type, 2) + sized(2, data);
}

/// The hello of the worked example in JA4's specification, with some GREASE.
inline std::string client_hello() {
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

inline std::string server_hello(const std::string& extensions) {
  return tls_message(2, "\3\3" + std::string(32, 's') + unhex("00 c02f 00") + sized(2, extensions));
}

inline std::string make_certificate() {
  const std::array<uint8_t, 32> seed{};
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, seed.data(), seed.size()), EVP_PKEY_free);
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

/// An offer of algorithms, and the switch to them.
inline std::string ssh_packets() {
  std::string offer = "\x14" + std::string(16, 'c');
  for (const char* list : {"kex", "hostkey", "enc1", "enc2", "mac1", "mac2", "zip1", "zip2", "", ""}) {
    offer += sized(4, list);
  }
  return sized(4, "\4" + offer + "padding") + sized(4, "\4\x15pads");
}

inline constexpr std::string_view kMail =
    "From: a@x\r\nTo: \"B, b\" <b@y>,\r\n c@y\r\nSubject: hi\r\nContent-Type: multipart/mixed; "
    "boundary=outer\r\n\r\n"
    "--outer\r\nContent-Type: multipart/alternative; boundary=inner\r\n\r\n"
    "--inner\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\nsee http://evil.exa=\r\nmple/a=3Db "
    "now\r\n--inner--\r\n"
    "--outer\r\nContent-Type: application/x-exe; name=\"=?UTF-8?B?YS5leGU=?=\"\r\nContent-Transfer-Encoding: "
    "BASE64\r\n\r\n"
    "TVpN\r\nQVJ LRVI=\r\n"
    "--outer\r\nContent-Type: message/rfc822\r\n\r\nSubject: inside\r\nContent-Disposition: attachment; "
    "filename*0=b; filename*1=.txt\r\n\r\n"
    "one\r\n.two\r\n--outer--\r\n";

inline constexpr std::string_view kInvite =
    "INVITE sip:b@y SIP/2.0\r\nv: one\r\nVia: two\r\nContent-Length: 3\r\n\r\nv=0";

inline std::string little_endian(uint64_t value, size_t width) {
  const std::string bytes = big_endian(value, width);
  return {bytes.rbegin(), bytes.rend()};
}
inline std::string zeros(size_t count) { return std::string(count, 0); }

inline std::string wire_uuid() { return unhex("c84f324b 7016 d301 1278 5a47bf6ee188"); }
inline std::string interface_field() { return unhex("4b324fc8 1670 01d3 1278 5a47bf6ee188 0003 0000"); }

inline std::string pdu(uint8_t type, uint8_t flags, const std::string& body) {
  return unhex("0500") + big_endian(type, 1) + big_endian(flags, 1) + unhex("10000000") +
         little_endian(16 + body.size(), 2) + zeros(2) + little_endian(7, 4) + body;
}
/// Offers a decoy as context 0 and the real interface as context 1.
inline std::string bind_pdu() {
  return pdu(11, 3,
             zeros(8) + little_endian(2, 4) + unhex("0000 0100") + std::string(40, 'd') + unhex("0100 0100") +
                 wire_uuid() + little_endian(3, 4) + zeros(20));
}
inline std::string request_pdus() {
  return pdu(0, 1, zeros(4) + unhex("0100 1f00") + "st") + pdu(0, 2, zeros(4) + unhex("0100 1f00") + "ub");
}
inline std::string response_pdu() { return pdu(2, 3, zeros(4) + unhex("0100 0000") + "result"); }

inline std::string rpc_datagram(uint8_t type, uint8_t flags, const std::string& stub) {
  return "\4" + big_endian(type, 1) + big_endian(flags, 1) + unhex("00 10000000") + zeros(16) + wire_uuid() +
         zeros(20) + little_endian(3, 4) + little_endian(9, 4) + little_endian(31, 2) + zeros(4) +
         little_endian(stub.size(), 2) + zeros(4) + stub;
}

inline std::string utf16(std::string_view text) {
  std::string wide;
  for (const char c : text) wide.append(1, c).append(1, '\0');
  return wide;
}

inline std::string smb2_message(uint16_t code, bool response, const std::string& body) {
  return sized(4, "\xfeSMB" + zeros(8) + little_endian(code, 4) + little_endian(response ? 1 : 0, 8) +
                      little_endian(code, 8) + zeros(32) + body);
}

/// A login, a tree connect, a bind by a write and a call by an IOCTL.
inline std::string smb2_requests() {
  const std::string file(16, 'f');
  const std::string path = utf16(R"(\\host\IPC$)");
  const std::string token =
      "..NTLMSSP\0\3\0\0\0"s + zeros(16) + unhex("0200 0200 2c000000 0400 0400 2e000000") + utf16("Dme");
  const auto size_of = [](const std::string& bytes, size_t width) {
    return little_endian(bytes.size(), width);
  };
  std::string all = smb2_message(1, false, zeros(12) + unhex("5800") + size_of(token, 2) + zeros(8) + token);
  all += smb2_message(3, false, zeros(4) + unhex("4800") + size_of(path, 2) + path);
  all += smb2_message(9, false,
                      unhex("0000 7000") + size_of(bind_pdu(), 4) + zeros(8) + file + zeros(16) + bind_pdu());
  return all + smb2_message(11, false,
                            unhex("00000000 17c01100") + file + unhex("78000000") +
                                size_of(request_pdus(), 4) + zeros(24) + request_pdus());
}
inline std::string smb2_response() {
  return smb2_message(11, true,
                      unhex("00000000 17c01100") + zeros(24) + unhex("70000000") +
                          little_endian(response_pdu().size(), 4) + zeros(8) + response_pdu());
}

inline std::string smb1_message(uint8_t code, bool response, const std::string& words,
                                const std::string& data) {
  return sized(4, "\xffSMB" + big_endian(code, 1) + zeros(4) + (response ? "\x80" : zeros(1)) + zeros(22) +
                      big_endian(words.size() / 2, 1) + words + little_endian(data.size(), 2) + data);
}

/// A bind and a call in writes of ten bytes, then a read.
inline std::string smb1_requests() {
  const std::string calls = bind_pdu() + request_pdus();
  const std::string pipe = unhex("ff000000 0140") + zeros(14);
  std::string all;
  for (size_t at = 0; at < calls.size(); at += 10) {
    const std::string piece = calls.substr(at, 10);
    all += smb1_message(0x2f, false, pipe + little_endian(piece.size(), 2) + unhex("3b00"), piece);
  }
  return all + smb1_message(0x2e, false, pipe, "");
}
inline std::string smb1_response() {
  const std::string words =
      unhex("ff000000") + zeros(6) + little_endian(response_pdu().size(), 2) + unhex("3b00");
  return smb1_message(0x2e, true, words + zeros(10), response_pdu());
}

}  // namespace weir::test
