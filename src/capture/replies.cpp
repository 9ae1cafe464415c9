#include "replies.h"

#include <algorithm>

#include "weir/base/address.h"
#include "weir/base/cursor.h"

namespace weir::capture {
namespace {

using Packet = std::vector<uint8_t>;

/// Swaps the two fields of `size` bytes that start at `offset`.
void swap_pair(MutableBytes bytes, size_t offset, size_t size) {
  const MutableBytes pair = bytes.subspan(offset, 2 * size);
  std::rotate(pair.begin(), pair.begin() + size, pair.end());
}

bool is_unicast(Bytes address) {
  if (std::all_of(address.begin(), address.end(), [](uint8_t byte) { return byte == 0; })) return false;
  return address[0] < (address.size() == 4 ? 224 : 0xff);
}

bool may_answer(Bytes frame, const Layout& layout) {
  const size_t size = layout.address_size();
  const bool is_link_group = layout.network != 0 && (frame[0] & 1) != 0;
  if (is_link_group || !is_unicast(frame.subspan(layout.addresses(), size)) ||
      !is_unicast(frame.subspan(layout.addresses() + size, size))) {
    return false;
  }
  const uint8_t type = Cursor(frame.subspan(layout.transport)).peek();
  if (layout.protocol == ip::kIcmp) return type == 0 || type == 8 || type >= 13;
  return layout.protocol != ip::kIcmpV6 || type >= 128;
}

/// Puts link and IP headers before `message`, whose checksum lies at `checksum_offset`.
Packet wrap(Bytes frame, const Layout& layout, Toward toward, uint8_t protocol, Bytes message,
            size_t checksum_offset) {
  constexpr uint8_t kHops = 64;
  Layout reply = layout;
  reply.protocol = protocol;
  reply.transport = layout.network + (layout.is_v6 ? 40 : 20);
  Packet packet(reply.transport + message.size());
  std::copy_n(frame.begin(), layout.network, packet.begin());
  std::copy_n(&frame[layout.addresses()], 2 * layout.address_size(), &packet[layout.addresses()]);
  std::copy(message.begin(), message.end(), &packet[reply.transport]);
  packet[layout.network] = layout.is_v6 ? 0x60 : 0x45;
  packet[layout.network + (layout.is_v6 ? 6 : 9)] = protocol;
  packet[layout.network + (layout.is_v6 ? 7 : 8)] = kHops;
  if (toward == Toward::source) {
    if (layout.network != 0) swap_pair(packet, 0, 6);
    swap_pair(packet, layout.addresses(), layout.address_size());
  }
  seal_ip_header(packet, reply);
  seal_transport(packet, reply, checksum_offset);
  return packet;
}

Packet make_reset(Bytes frame, const Layout& layout, Toward toward) {
  constexpr uint8_t kFin = 1, kSyn = 2, kReset = 4, kAck = 16;
  const size_t header = tcp_header_size(frame, layout);
  if (header == 0) return {};
  const Bytes segment = frame.subspan(layout.transport, layout.end - layout.transport);
  const uint8_t flags = segment[13];
  if ((flags & kReset) != 0) return {};

  // The segment is held back, so its own numbers are exactly those that each end expects (RFC 5961 3.2).
  Packet reset(20);
  std::copy_n(segment.begin(), 12, reset.begin());
  reset[12] = 5 << 4;
  reset[13] = kReset | (flags & kAck);
  if (toward == Toward::source) {
    const size_t length = segment.size() - header + std::popcount<uint8_t>(flags & (kSyn | kFin));
    swap_pair(reset, 0, 2);
    store_be<uint32_t>(&reset[4], (flags & kAck) != 0 ? load_be<uint32_t>(&segment[8]) : 0);
    store_be<uint32_t>(&reset[8], load_be<uint32_t>(&segment[4]) + length);
    reset[13] = kReset | kAck;
  }
  return wrap(frame, layout, toward, ip::kTcp, reset, 16);
}

Packet make_icmp_error(Bytes frame, const Layout& layout, Toward toward, uint8_t type, uint8_t code,
                       uint32_t detail) {
  constexpr size_t kHeader = 8;
  const size_t quoted = std::min(layout.end, layout.transport + 8) - layout.network;
  Packet error(kHeader + std::min<size_t>(quoted, 512));
  error[0] = type;
  error[1] = code;
  store_be(&error[4], detail);
  const MutableBytes quote = MutableBytes(error).subspan(kHeader);
  std::copy_n(&frame[layout.network], quote.size(), quote.begin());
  if (toward == Toward::destination) {  // a host heeds only errors about what it sent itself
    const size_t ports = layout.transport - layout.network;
    swap_pair(quote, layout.addresses() - layout.network, layout.address_size());
    if (ip::has_ports(layout.protocol) && ports + 4 <= quote.size()) swap_pair(quote, ports, 2);
  }
  return wrap(frame, layout, toward, layout.is_v6 ? ip::kIcmpV6 : ip::kIcmp, error, 2);
}

}  // namespace

Packet make_reject(Bytes frame, const Layout& layout, Toward toward) {
  if (layout.is_fragment || !may_answer(frame, layout)) return {};
  if (layout.protocol == ip::kTcp) return make_reset(frame, layout, toward);
  return layout.is_v6 ? make_icmp_error(frame, layout, toward, 1, 1, 0)
                      : make_icmp_error(frame, layout, toward, 3, 10, 0);
}

Packet make_too_big(Bytes frame, const Layout& layout, uint32_t mtu) {
  // An IPv6 source must also hear of fragments that are too big, as nobody else may split them.
  if ((layout.is_fragment && !layout.is_v6) || !may_answer(frame, layout)) return {};
  return layout.is_v6 ? make_icmp_error(frame, layout, Toward::source, 2, 0, mtu)
                      : make_icmp_error(frame, layout, Toward::source, 3, 4, mtu & 0xffff);
}

ReplyLimit::ReplyLimit(uint32_t per_second, CounterRegistry& counters)
    : per_second_(per_second),
      allowed_(counters.counter("capture.replies", "Resets and ICMP errors sent")),
      withheld_(counters.counter("capture.replies_withheld", "Resets and ICMP errors over the rate limit")) {}

bool ReplyLimit::allows(Timestamp now) {
  const int64_t second = to_millis(now) / 1000;
  if (second != second_) used_ = 0;
  second_ = second;
  if (used_ == per_second_) {
    withheld_.add();
    return false;
  }
  ++used_;
  allowed_.add();
  return true;
}

}  // namespace weir::capture
