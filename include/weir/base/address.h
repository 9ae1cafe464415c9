#pragma once

#include <compare>
#include <optional>
#include <string>

#include "weir/base/bytes.h"

namespace weir {

/// An IP address as a 128-bit number. IPv4 is held IPv4-mapped (::ffff:a.b.c.d), so one order covers both.
struct Address {
  uint64_t high = 0;
  uint64_t low = 0;

  static constexpr Address v4(uint32_t value) { return {0, uint64_t{0xffff} << 32 | value}; }
  /// From 4 or 16 bytes in network order; any other size gives the zero address.
  static Address from_bytes(Bytes bytes) {
    if (bytes.size() == 4) return v4(load_be<uint32_t>(bytes.data()));
    if (bytes.size() != 16) return {};
    return {load_be<uint64_t>(bytes.data()), load_be<uint64_t>(&bytes[8])};
  }
  static std::optional<Address> parse(std::string_view text);

  constexpr bool is_v4() const { return high == 0 && low >> 32 == 0xffff; }
  constexpr uint32_t v4_value() const { return static_cast<uint32_t>(low); }

  /// Writes 4 or 16 bytes in network order and returns them.
  Bytes to_bytes(std::span<uint8_t, 16> out) const;
  /// Dotted quad, or RFC 5952 text.
  std::string to_string() const;
  void append_to(std::string& out) const;

  friend constexpr auto operator<=>(const Address&, const Address&) = default;
};

/// The addresses from `first` to `last`, both included.
struct AddressRange {
  Address first;
  Address last;

  /// "10.0.0.1", "10.0.0.0/8", "10.0.0.0/255.0.0.0", "2001:db8::/32" or "10.0.0.1-10.0.0.9".
  static std::optional<AddressRange> parse(std::string_view text);
  /// `length` counts from the start of the address's own family.
  static AddressRange prefix(Address address, unsigned length);

  constexpr bool contains(const Address& address) const { return first <= address && address <= last; }
  friend constexpr auto operator<=>(const AddressRange&, const AddressRange&) = default;
};

struct Endpoint {
  Address address;
  uint16_t port = 0;

  /// "127.0.0.1:80" or "[::1]:80".
  static std::optional<Endpoint> parse(std::string_view text);
  std::string to_string() const;

  friend constexpr auto operator<=>(const Endpoint&, const Endpoint&) = default;
};

/// IANA protocol numbers.
namespace ip {
inline constexpr uint8_t kIcmp = 1;
inline constexpr uint8_t kTcp = 6;
inline constexpr uint8_t kUdp = 17;
inline constexpr uint8_t kGre = 47;
inline constexpr uint8_t kIcmpV6 = 58;
inline constexpr uint8_t kSctp = 132;

constexpr bool has_ports(uint8_t protocol) {
  return protocol == kTcp || protocol == kUdp || protocol == kSctp;
}
/// "TCP", "IPv6-ICMP" and so on, as EVE spells them; empty if the number has no name here.
std::string_view protocol_name(uint8_t protocol);
/// A name in either case, or a number.
std::optional<uint8_t> parse_protocol(std::string_view text);
}  // namespace ip

}  // namespace weir
