#include <algorithm>
#include <array>

#include "dns/message.h"
#include "weir/base/text.h"

namespace weir::app::dns {
namespace {

using Entry = Message::Entry;

std::string type_name(uint16_t type) {
  static constexpr std::pair<uint16_t, std::string_view> kNames[] = {
      {1, "A"},           {28, "AAAA"},  {5, "CNAME"},    {2, "NS"},      {6, "SOA"},      {12, "PTR"},
      {15, "MX"},         {16, "TXT"},   {33, "SRV"},     {65, "HTTPS"},  {41, "OPT"},     {3, "MD"},
      {4, "MF"},          {7, "MB"},     {8, "MG"},       {9, "MR"},      {10, "NULL"},    {11, "WKS"},
      {13, "HINFO"},      {14, "MINFO"}, {17, "RP"},      {18, "AFSDB"},  {19, "X25"},     {20, "ISDN"},
      {21, "RT"},         {22, "NSAP"},  {23, "NSAPPTR"}, {24, "SIG"},    {25, "KEY"},     {26, "PX"},
      {27, "GPOS"},       {29, "LOC"},   {30, "NXT"},     {34, "ATMA"},   {35, "NAPTR"},   {36, "KX"},
      {37, "CERT"},       {38, "A6"},    {39, "DNAME"},   {42, "APL"},    {43, "DS"},      {44, "SSHFP"},
      {45, "IPSECKEY"},   {46, "RRSIG"}, {47, "NSEC"},    {48, "DNSKEY"}, {49, "DHCID"},   {50, "NSEC3"},
      {51, "NSEC3PARAM"}, {52, "TLSA"},  {55, "HIP"},     {59, "CDS"},    {60, "CDNSKEY"}, {99, "SPF"},
      {249, "TKEY"},      {250, "TSIG"}, {254, "MAILA"},  {255, "ANY"},   {256, "URI"}};
  for (const auto& [number, name] : kNames) {
    if (number == type) return std::string(name);
  }
  return std::to_string(type);
}

std::string response_code_name(uint8_t code) {
  static constexpr std::array kNames{"NOERROR",  "FORMERR", "SERVFAIL", "NXDOMAIN", "NOTIMP", "REFUSED",
                                     "YXDOMAIN", "YXRRSET", "NXRRSET",  "NOTAUTH",  "NOTZONE"};
  return code < kNames.size() ? kNames[code] : std::to_string(code);
}

/// The member that holds a record's data; empty if it is not logged.
std::string_view data_key(const Entry& entry) {
  switch (entry.type) {
    case kA: return entry.data.size() == 4 ? "rdata" : "";
    case kAaaa: return entry.data.size() == 16 ? "rdata" : "";
    case kNs:
    case kCname:
    case kPtr:
    case kMx:
    case kTxt:
    case kNull: return "rdata";
    case kSoa: return "soa";
    case kSrv: return "srv";
    case kSshfp: return "sshfp";
    case kOpt: return "opt";
    default: return "";
  }
}

/// Writes one value from the front of `data`. Only a TXT record has more than one.
void write_data(JsonWriter& json, const Message& message, const Entry& entry, Cursor& data) {
  switch (entry.type) {
    case kTxt: json.value(data.take(data.u8())); return;
    case kA:
    case kAaaa: json.value(Address::from_bytes(entry.data)); break;
    case kNull: json.value(entry.data); break;
    case kSoa:
      json.begin_object()
          .field("mname", message.text(entry.target))
          .field("rname", message.text(entry.mailbox));
      for (const std::string_view key : {"serial", "refresh", "retry", "expire", "minimum"})
        json.field(key, data.be32());
      json.end_object();
      break;
    case kSrv:
      json.begin_object();
      for (const std::string_view key : {"priority", "weight", "port"}) json.field(key, data.be16());
      json.field("name", message.text(entry.target)).end_object();
      break;
    case kSshfp:
      json.begin_object();
      for (const std::string_view key : {"algo", "type"}) json.field(key, data.u8());
      json.field("fingerprint", to_hex(data.rest(), ':')).end_object();
      break;
    case kOpt:
      json.begin_array();
      while (!data.empty()) {
        json.begin_object().field("code", data.be16());
        json.field("data", to_hex(data.take(data.be16()))).end_object();
      }
      json.end_array();
      break;
    default: json.value(message.text(entry.target));
  }
  data = {};
}

void write_entry(JsonWriter& json, const Message& message, const Entry& entry) {
  Cursor data(entry.data);
  const std::string_view key = entry.data.empty() ? "" : data_key(entry);
  // Each string of a TXT record repeats the name, so a long name gets only one.
  do {
    json.begin_object().field("rrname", message.text(entry.name));
    if (entry.name.truncated) json.field("rrname_truncated", true);
    json.field("rrtype", type_name(entry.type));
    if (entry.section != Section::question) json.field("ttl", entry.ttl);
    if (!key.empty()) write_data(json.key(key), message, entry, data);
    if (entry.target.truncated) json.field("rdata_truncated", true);
    json.end_object();
    while (data.peek() == 0 && !data.empty()) data.skip(1);
  } while (!key.empty() && !data.empty() && entry.name.size <= 255);
}

void write_section(JsonWriter& json, const Message& message, Section section, std::string_view key) {
  bool open = false;
  for (const Entry& entry : message.entries) {
    if (entry.section != section ||
        (entry.type == kOpt && entry.data.empty() && section != Section::question))
      continue;
    if (!open) json.begin_array(key);
    open = true;
    write_entry(json, message, entry);
  }
  if (open) json.end_array();
}

void write_grouped_answers(JsonWriter& json, const Message& message) {
  const auto is_grouped = [](const Entry& entry) {
    return entry.section == Section::answer && entry.type != kOpt && !entry.data.empty() &&
           !data_key(entry).empty();
  };
  if (std::none_of(message.entries.begin(), message.entries.end(), is_grouped)) return;
  json.begin_object("grouped");
  for (const uint16_t type : {kCname, kA, kAaaa, kNs, kPtr, kMx, kTxt, kNull, kSoa, kSrv, kSshfp}) {
    bool open = false;
    for (const Entry& entry : message.entries) {
      if (entry.type != type || !is_grouped(entry)) continue;
      if (!open) json.begin_array(type_name(type));
      open = true;
      for (Cursor data(entry.data); !data.empty();) write_data(json, message, entry, data);
    }
    if (open) json.end_array();
  }
  json.end_object();
}

}  // namespace

void Message::write(JsonWriter& json, uint64_t transaction_id) const {
  static constexpr std::pair<uint16_t, std::string_view> kFlags[] = {
      {0x8000, "qr"}, {0x400, "aa"}, {0x200, "tc"}, {0x100, "rd"}, {0x80, "ra"}, {0x40, "z"}};
  std::array<char, 4> hex{};
  const char* hex_end = std::to_chars(hex.begin(), hex.end(), flags, 16).ptr;
  json.field("version", 3)
      .field("type", is_response() ? "response" : "request")
      .field("tx_id", transaction_id);
  json.field("id", id).field("flags", std::string_view(hex.data(), hex_end - hex.data()));
  for (const auto& [bit, name] : kFlags) {
    if ((flags & bit) != 0) json.field(name, true);
  }
  json.field("opcode", opcode()).field("rcode", response_code_name(response_code()));
  write_section(json, *this, Section::question, "queries");
  write_section(json, *this, Section::answer, "answers");
  write_grouped_answers(json, *this);
  write_section(json, *this, Section::authority, "authorities");
  write_section(json, *this, Section::additional, "additionals");
}

}  // namespace weir::app::dns
