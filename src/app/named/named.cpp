#include "named/named.h"

#include "weir/base/cursor.h"

namespace weir::app::named {
namespace {

Fit either_if(bool fits) { return fits ? Fit::either : Fit::no; }

/// What follows the tag and length of the BER element that `cursor` is at.
Cursor enter(Cursor cursor) {
  cursor.skip(1);
  if (const uint8_t size = cursor.u8(); size >= 0x80) cursor.skip(size & 0x7f);
  return cursor;
}

/// A TCP stream's message without its four bytes of length, or a datagram.
Cursor unframed(const Sample& sample) {
  Cursor cursor(sample.bytes());
  if (sample.is_tcp) cursor.skip(4);
  return cursor;
}

}  // namespace

Fit bittorrent_dht(const Sample& sample) {
  constexpr std::string_view kStarts[] = {"d1:ad2:id20:", "d1:rd2:id20:", "d2:ip6:", "d2:ip18:", "d1:eli"};
  return sample.at(0) == 'd' ? fit_any_nocase(sample.text, kStarts, Fit::either) : Fit::no;
}

Fit dhcp(const Sample& sample) {
  constexpr size_t kCookieAt = 236;
  return either_if(sample.text.size() > kCookieAt && (sample.at(0) == 1 || sample.at(0) == 2) &&
                   sample.text.substr(kCookieAt).starts_with("\x63\x82\x53\x63"));
}

Fit http2(const Sample& sample) { return fit_prefix(sample.text, "PRI * HTTP/2.0\r\n", Fit::client); }

Fit ike(const Sample& sample) {
  if (!sample.uses_port(500) && !sample.uses_port(4500)) return Fit::no;
  Cursor header(sample.bytes());
  if (sample.uses_port(4500) && header.be32() != 0) return Fit::no;  // ESP, not its key exchange
  header.skip(17);
  const uint8_t major = header.u8() >> 4;
  header.skip(10);
  return either_if(header.ok() && (major == 1 || major == 2));
}

Fit krb5(const Sample& sample) {
  if (!sample.uses_port(88)) return Fit::no;
  const Cursor message = unframed(sample);
  if (message.remaining() < 10) return Fit::maybe;
  return either_if((message.peek() & 0xe0) == 0x60 && enter(message).peek() == 0x30);
}

Fit ldap(const Sample& sample) {
  if (sample.at(0) != 0x30 || (!sample.uses_port(389) && !sample.uses_port(3268))) return Fit::no;
  return either_if(enter(Cursor(sample.bytes())).peek() == 0x02);
}

Fit mqtt(const Sample& sample) {
  if (sample.at(0) != 0x10) return Fit::no;
  const std::string_view start = sample.text.substr(0, 14);
  return start.find("\4MQTT") != std::string_view::npos || start.find("\6MQIsdp") != std::string_view::npos
             ? Fit::client
             : Fit::no;
}

Fit nfs(const Sample& sample) {
  constexpr uint32_t kProgram = 100003;
  Cursor call = unframed(sample);
  call.skip(4);
  return call.be32() == 0 && call.be32() == 2 && call.be32() == kProgram ? Fit::client : Fit::no;
}

Fit ntp(const Sample& sample) {
  const int version = sample.at(0) >> 3 & 7;
  return either_if(sample.uses_port(123) && sample.text.size() >= 48 && (version == 3 || version == 4));
}

Fit quic(const Sample& sample) {
  if (sample.at(0) < 0xc0 || sample.text.size() < 1200) return Fit::no;
  const auto version = load_be<uint32_t>(&sample.bytes()[1]);
  return either_if(version == 1 || version == 0x6b3343cf || version >> 8 == 0xff0000 ||
                   version >> 16 == 0x5130);
}

Fit rdp(const Sample& sample) {
  constexpr uint8_t kConnectionRequest = 0xe0;
  if (sample.at(0) != 3 || sample.at(1) != 0 || sample.at(5) != kConnectionRequest) return Fit::no;
  return sample.uses_port(3389) || sample.text.find("Cookie: msts") != std::string_view::npos ? Fit::client
                                                                                              : Fit::no;
}

Fit rfb(const Sample& sample) { return fit_prefix(sample.text, "RFB 00", Fit::either); }

Fit snmp(const Sample& sample) {
  if (sample.at(0) != 0x30 || (!sample.uses_port(161) && !sample.uses_port(162))) return Fit::no;
  Cursor version = enter(Cursor(sample.bytes()));
  return either_if(version.be16() == 0x0201 && version.u8() <= 3);
}

Fit telnet(const Sample& sample) {
  return either_if(sample.uses_port(23) && sample.at(0) == 0xff && sample.at(1) >= 0xfa);
}

Fit tftp(const Sample& sample) {
  return sample.server_port == 69 && sample.at(0) == 0 && (sample.at(1) == 1 || sample.at(1) == 2)
             ? Fit::client
             : Fit::no;
}

}  // namespace weir::app::named
