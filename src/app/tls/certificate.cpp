#include "tls/certificate.h"

#include <fmt/format.h>

#include <chrono>

#include "lines.h"
#include "weir/base/address.h"
#include "weir/base/cursor.h"

namespace weir::app::tls {
namespace {

using namespace std::string_view_literals;

enum Tag : uint8_t {
  kInteger = 0x02,
  kOctetString = 0x04,
  kUtcTime = 0x17,
  kSequence = 0x30,
  kEmailName = 0x81,
  kDnsName = 0x82,
  kUriName = 0x86,
  kAddressName = 0x87,
  kVersionTag = 0xa0,
  kExtensionsTag = 0xa3
};

struct Element {
  uint8_t tag = 0;
  Cursor content;
};

Element next_element(Cursor& cursor) {
  const uint8_t tag = cursor.u8();
  size_t size = cursor.u8();
  if (size >= 0x80) size = cursor.be(size & 0x7f);
  return {tag, cursor.sub(size)};
}

Cursor expect(Cursor& cursor, Tag tag) {
  if (cursor.peek() != tag) cursor.fail();
  return next_element(cursor).content;
}

std::string upper_hex(Bytes bytes, char separator) {
  std::string text = to_hex(bytes, separator);
  for (char& c : text) c = c >= 'a' ? static_cast<char>(c - 'a' + 'A') : c;
  return text;
}

void append_attribute_type(std::string& out, Bytes identifier) {
  static constexpr std::pair<std::string_view, std::string_view> kNames[] = {
      {"\x55\4\3", "CN"},
      {"\x55\4\6", "C"},
      {"\x55\4\7", "L"},
      {"\x55\4\x08", "ST"},
      {"\x55\4\x0a", "O"},
      {"\x55\4\x0b", "OU"},
      {"\x2a\x86\x48\x86\xf7\x0d\1\x09\1", "Email"},
      {"\x09\x92\x26\x89\x93\xf2\x2c\x64\1\x19", "DC"},
      {"\x09\x92\x26\x89\x93\xf2\x2c\x64\1\1", "uid"},
      {"\x2a\x86\x48\x86\xf7\x0d\1\x09\2", "unstructuredName"},
      {"\x55\4\4", "surname"},
      {"\x55\4\5", "serialNumber"},
      {"\x55\4\x09", "streetAddress"},
      {"\x55\4\x0c", "title"},
      {"\x55\4\x0d", "description"},
      {"\x55\4\x0f", "businessCategory"},
      {"\x55\4\x11", "postalCode"},
      {"\x55\4\x29", "name"},
      {"\x55\4\x2a", "givenName"},
      {"\x55\4\x2b", "initials"},
      {"\x55\4\x2e", "dnQualifier"},
      {"\x2b\6\1\4\1\x82\x37\x3c\2\1\1", "msJurisdictionLocality"},
      {"\x2b\6\1\4\1\x82\x37\x3c\2\1\2", "msJurisdictionStateOrProvince"},
      {"\x2b\6\1\4\1\x82\x37\x3c\2\1\3", "msJurisdictionCountry"}};
  for (const auto& [encoded, name] : kNames) {
    if (encoded == as_text(identifier)) {
      out += name;
      return;
    }
  }
  out += "OID(";
  uint64_t arc = 0;
  bool first = true;
  for (const uint8_t byte : identifier) {
    arc = arc << 7 | (byte & 0x7fU);
    if (byte >= 0x80) continue;
    const uint64_t root = first ? std::min<uint64_t>(arc / 40, 2) : 0;
    if (first) out += std::to_string(root);
    out.append(".").append(std::to_string(arc - root * 40));
    arc = 0;
    first = false;
  }
  out += ')';
}

std::optional<std::string> read_name(Cursor name) {
  constexpr std::string_view kOneByteStrings = "\x07\x0c\x12\x13\x14\x15\x16\x19\x1a\x1b";
  std::string text;
  while (!name.empty()) {
    Cursor attributes = next_element(name).content;
    for (std::string_view separator = text.empty() ? "" : ", "; !attributes.empty(); separator = " + ") {
      Cursor attribute = expect(attributes, kSequence);
      text += separator;
      append_attribute_type(text, next_element(attribute).content.rest());
      const Element value = next_element(attribute);
      if (!attribute.ok()) return std::nullopt;
      text += '=';
      if (kOneByteStrings.find(static_cast<char>(value.tag)) != kNowhere) {
        text += as_text(value.content.rest());
      } else {
        text += upper_hex(value.content.rest(), 0);
      }
    }
  }
  return name.ok() ? std::optional(std::move(text)) : std::nullopt;
}

/// Zero for a time that cannot be read, so that the names of such a certificate still reach the rules.
int64_t read_time(const Element& element) {
  std::string_view text = as_text(element.content.rest());
  const auto digits = [&](size_t count) {
    return parse_number<uint16_t>(take_front(text, count)).value_or(0);
  };
  int year = digits(element.tag == kUtcTime ? 2 : 4);
  if (element.tag == kUtcTime) year += year < 50 ? 2000 : 1900;
  const std::chrono::month month(digits(2));
  const std::chrono::year_month_day date(std::chrono::year(year), month, std::chrono::day(digits(2)));
  if (!date.ok()) return 0;
  int64_t time = std::chrono::sys_days(date).time_since_epoch().count();
  for (const int units : {24, 60, 60}) time = time * units + digits(2);
  return time;
}

void read_alternative_names(Cursor extensions, std::vector<std::string>& out) {
  while (!extensions.empty()) {
    Cursor extension = expect(extensions, kSequence);
    if (as_text(next_element(extension).content.rest()) != "\x55\x1d\x11"sv) continue;
    if (extension.peek() != kOctetString) next_element(extension);  // whether it is critical
    Cursor value = expect(extension, kOctetString);
    for (Cursor names = expect(value, kSequence); !names.empty();) {
      const Element name = next_element(names);
      if (name.tag == kAddressName) out.push_back(Address::from_bytes(name.content.rest()).to_string());
      if (name.tag == kDnsName || name.tag == kUriName || name.tag == kEmailName)
        out.emplace_back(as_text(name.content.rest()));
    }
  }
}

}  // namespace

std::optional<Certificate> Certificate::parse(Bytes der) {
  Cursor cursor(der);
  Cursor signed_whole = expect(cursor, kSequence);
  Cursor fields = expect(signed_whole, kSequence);
  if (fields.peek() == kVersionTag) next_element(fields);

  Certificate certificate;
  certificate.serial = upper_hex(expect(fields, kInteger).rest(), ':');
  expect(fields, kSequence);  // the signature's algorithm
  auto issuer = read_name(expect(fields, kSequence));
  Cursor validity = expect(fields, kSequence);
  certificate.not_before = read_time(next_element(validity));
  certificate.not_after = read_time(next_element(validity));
  auto subject = read_name(expect(fields, kSequence));
  if (!issuer || !subject) return std::nullopt;
  certificate.issuer = std::move(*issuer);
  certificate.subject = std::move(*subject);
  while (!fields.empty()) {
    Element element = next_element(fields);
    if (element.tag == kExtensionsTag)
      read_alternative_names(expect(element.content, kSequence), certificate.alternative_names);
  }
  return certificate;
}

size_t Certificate::memory() const {
  size_t bytes = subject.capacity() + issuer.capacity() + serial.capacity();
  for (const std::string& name : alternative_names) bytes += sizeof(std::string) + name.size();
  return bytes;
}

std::string format_validity(int64_t seconds) {
  const std::chrono::sys_seconds time{std::chrono::seconds(seconds)};
  const auto day = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date(day);
  const int64_t rest = (time - day).count();
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), rest / 3600,
                     rest / 60 % 60, rest % 60);
}

}  // namespace weir::app::tls
