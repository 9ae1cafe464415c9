// A one's complement sum does not depend on the order or the grouping of its words, and swapping the bytes of
// every word swaps those of the sum (RFC 1071, 2). So words are added as they lie, a vector at a time.
#include "checksum.h"

#include "layers.h"

namespace weir::decode {
namespace {

using Lanes2 = uint64_t __attribute__((vector_size(16)));
using Lanes4 = uint64_t __attribute__((vector_size(32)));

uint16_t fold(uint64_t sum) {
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return sum;
}

/// Adds 32-bit words into 64-bit lanes, which no packet is long enough to overflow.
template <typename Lanes>
[[gnu::always_inline]] inline uint64_t add_words(Bytes bytes) {
  Lanes low{};
  Lanes high{};
  for (; bytes.size() >= sizeof(Lanes); bytes = bytes.subspan(sizeof(Lanes))) {
    Lanes words;
    std::memcpy(&words, bytes.data(), sizeof words);
    low += words & 0xffffffff;
    high += words >> 32;
  }
  uint64_t sum = 0;
  for (size_t lane = 0; lane < sizeof(Lanes) / 8; ++lane) sum += low[lane] + high[lane];
  if constexpr (std::endian::native == std::endian::big) sum = byte_swap(fold(sum));
  for (; bytes.size() >= 4; bytes = bytes.subspan(4)) sum += load_le<uint32_t>(bytes.data());
  for (size_t i = 0; i < bytes.size(); ++i) sum += uint64_t{bytes[i]} << 8 * i;
  return sum;
}

#if WEIR_X86
WEIR_AVX2 uint64_t add_words_avx2(Bytes bytes) { return add_words<Lanes4>(bytes); }
#endif

uint16_t sum_fastest(Bytes bytes) {
  static const Isa isa = best_isa();
  return sum_words(bytes, isa);
}

uint64_t sum_address(const Address& address) {
  // The 0xffff of an IPv4-mapped address is a one's complement zero.
  return (address.high >> 32) + (address.high & 0xffffffff) + (address.low >> 32) +
         (address.low & 0xffffffff);
}

/// The pseudo-header has the final destination of a source route, and a mobile node's home address
/// (RFC 8200, 8.1; RFC 6275, 6.3).
void find_ipv6_ends(const Packet& packet, Address& source, Address& destination) {
  uint8_t type = packet.network_header[6];
  for (Cursor in(packet.network_header.subspan(kIpv6Header)); in.remaining() >= 8;) {
    const Bytes header = in.take(type == 44 ? 8 : 8 + in.rest()[1] * (type == kAh ? 4 : 8));
    if (header.empty()) return;
    if (type == 43 && header.size() >= 24 && header[3] != 0) {
      // A segment routing header lists its addresses last first.
      destination = Address::from_bytes(header[2] == 4 ? header.subspan(8, 16) : header.last(16));
    }
    for (Cursor options(type == 60 ? header.subspan(2) : Bytes{}); !options.empty();) {
      const uint8_t option = options.u8();
      const Bytes value = option == 0 ? Bytes{} : options.take(options.u8());
      if (option == 0xc9 && value.size() == 16) source = Address::from_bytes(value);
    }
    type = header[0];
  }
}

}  // namespace

uint16_t sum_words(Bytes bytes, [[maybe_unused]] Isa isa) {
#if WEIR_X86
  if (isa != Isa::portable && bytes.size() >= 64) return byte_swap(fold(add_words_avx2(bytes)));
#endif
  return byte_swap(fold(add_words<Lanes2>(bytes)));
}

uint16_t internet_checksum(Bytes bytes) { return ~sum_fastest(bytes); }

bool network_checksum_is_valid(const Packet& packet) {
  return packet.ip_version != 4 || internet_checksum(packet.network_header) == 0;
}

bool is_intact(const Packet& packet) {
  if (packet.frame->checksum_trusted) return true;
  const bool is_left_for_offload =
      packet.ip_version == 4 && load_be<uint16_t>(&packet.network_header[10]) == 0;
  return (is_left_for_offload || network_checksum_is_valid(packet)) && transport_checksum_is_valid(packet);
}

bool transport_checksum_is_valid(const Packet& packet) {
  if (!(packet.is_tcp() || packet.is_udp() || packet.is_icmp()) || packet.missing != 0) return true;
  Bytes segment = packet.network.subspan(packet.network_header.size());
  if (packet.protocol == ip::kIcmp) return internet_checksum(segment) == 0;
  if (packet.protocol == ip::kUdp) {
    if (load_be<uint16_t>(&segment[6]) == 0) return true;  // the sender computed none
    segment = segment.first(load_be<uint16_t>(&segment[4]));
  }
  Address source = packet.source.address;
  Address destination = packet.destination.address;
  if (packet.ip_version == 6 && packet.network_header.size() > kIpv6Header) {
    find_ipv6_ends(packet, source, destination);
  }
  const uint64_t pseudo_header =
      sum_address(source) + sum_address(destination) + packet.protocol + segment.size();
  return fold(pseudo_header + sum_fastest(segment)) == 0xffff;
}

}  // namespace weir::decode
