#include "weir/base/address.h"

#include <arpa/inet.h>

#include <array>

#include "weir/base/text.h"

namespace weir {
namespace {

std::optional<unsigned> prefix_length(const Address& address, std::string_view text) {
  if (const auto length = parse_number<unsigned>(text)) {
    return *length <= (address.is_v4() ? 32U : 128U) ? length : std::nullopt;
  }
  const auto mask = Address::parse(text);
  if (!mask || !mask->is_v4() || !address.is_v4()) return std::nullopt;
  const int ones = std::countl_one(mask->v4_value());
  if (ones != std::popcount(mask->v4_value())) return std::nullopt;
  return ones;
}

struct ProtocolName {
  uint8_t number;
  std::string_view name;
};
constexpr ProtocolName kProtocolNames[] = {
    {6, "TCP"},      {17, "UDP"},  {1, "ICMP"},   {58, "IPv6-ICMP"},  {0, "HOPOPT"},     {2, "IGMP"},
    {4, "IP-in-IP"}, {8, "EGP"},   {41, "IPv6"},  {43, "IPv6-Route"}, {44, "IPv6-Frag"}, {46, "RSVP"},
    {47, "GRE"},     {50, "ESP"},  {51, "AH"},    {59, "IPv6-NoNxt"}, {60, "IPv6-Opts"}, {88, "EIGRP"},
    {89, "OSPF"},    {103, "PIM"}, {112, "VRRP"}, {115, "L2TP"},      {132, "SCTP"},     {136, "UDPLite"},
    {58, "ICMPv6"},  {58, "ICMP6"}};

}  // namespace

std::optional<Address> Address::parse(std::string_view text) {
  std::array<char, INET6_ADDRSTRLEN> terminated{};
  if (text.size() >= terminated.size() || text.find('\0') != std::string_view::npos) return std::nullopt;
  text.copy(terminated.data(), text.size());
  const bool v6 = text.find(':') != std::string_view::npos;
  std::array<uint8_t, 16> bytes{};
  if (::inet_pton(v6 ? AF_INET6 : AF_INET, terminated.data(), bytes.data()) != 1) return std::nullopt;
  return from_bytes(Bytes(bytes).first(v6 ? 16 : 4));
}

Bytes Address::to_bytes(std::span<uint8_t, 16> out) const {
  store_be(out.data(), high);
  store_be(&out[8], low);
  return is_v4() ? out.subspan(12) : Bytes(out);
}

void Address::append_to(std::string& out) const {
  std::array<char, INET6_ADDRSTRLEN> text;
  if (is_v4()) {
    char* end = text.data();
    for (int shift = 24; shift >= 0; shift -= 8) {
      end = std::to_chars(end, end + 3, v4_value() >> shift & 0xff).ptr;
      *end++ = '.';
    }
    out.append(text.data(), end - 1 - text.data());
    return;
  }
  std::array<uint8_t, 16> bytes;
  out.append(::inet_ntop(AF_INET6, to_bytes(bytes).data(), text.data(), text.size()));
}

std::string Address::to_string() const {
  std::string text;
  append_to(text);
  return text;
}

AddressRange AddressRange::prefix(Address address, unsigned length) {
  const unsigned free_bits = (address.is_v4() ? 32 : 128) - length;
  const auto ones = [](unsigned count) { return count >= 64 ? ~uint64_t{0} : (uint64_t{1} << count) - 1; };
  const uint64_t high = free_bits > 64 ? ones(free_bits - 64) : 0;
  const uint64_t low = ones(free_bits);
  return {{address.high & ~high, address.low & ~low}, {address.high | high, address.low | low}};
}

std::optional<AddressRange> AddressRange::parse(std::string_view text) {
  const size_t mark = text.find_first_of("/-");
  const auto first = Address::parse(trim(text.substr(0, mark)));
  if (!first) return std::nullopt;
  if (mark == std::string_view::npos) return AddressRange{*first, *first};
  const std::string_view rest = trim(text.substr(mark + 1));
  if (text[mark] == '/') {
    const auto length = prefix_length(*first, rest);
    return length ? std::optional(prefix(*first, *length)) : std::nullopt;
  }
  const auto last = Address::parse(rest);
  if (!last || *last < *first || last->is_v4() != first->is_v4()) return std::nullopt;
  return AddressRange{*first, *last};
}

std::optional<Endpoint> Endpoint::parse(std::string_view text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (host.find(':') != std::string_view::npos) {
    return std::nullopt;
  }
  const auto address = Address::parse(host == "localhost" ? "127.0.0.1" : host);
  const auto port = parse_number<uint16_t>(text.substr(colon + 1));
  if (!address || !port) return std::nullopt;
  return Endpoint{*address, *port};
}

std::string Endpoint::to_string() const {
  const std::string host = address.to_string();
  return (address.is_v4() ? host : "[" + host + "]") + ":" + std::to_string(port);
}

std::string_view ip::protocol_name(uint8_t protocol) {
  for (const ProtocolName& entry : kProtocolNames) {
    if (entry.number == protocol) return entry.name;
  }
  return {};
}

std::optional<uint8_t> ip::parse_protocol(std::string_view text) {
  for (const ProtocolName& entry : kProtocolNames) {
    if (equals_nocase(entry.name, text)) return entry.number;
  }
  return parse_number<uint8_t>(text);
}

}  // namespace weir
