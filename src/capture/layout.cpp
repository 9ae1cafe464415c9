#include "layout.h"

#include "weir/base/address.h"
#include "weir/base/cursor.h"

namespace weir::capture {
namespace {

uint64_t sum_of_words(Bytes bytes) {
  uint64_t sum = 0;
  Cursor in(bytes);
  while (in.remaining() >= 4) sum += in.be32();
  if (in.remaining() >= 2) sum += in.be16();
  return sum + (in.peek() << 8);
}

/// Reads on to the transport header, and returns the packet's length as its header gives it.
size_t read_ipv4(Cursor& in, Layout& layout) {
  const size_t header = size_t{in.u8() & 0xfU} * 4;
  in.skip(1);
  const size_t length = in.be16();
  in.skip(2);
  layout.is_fragment = (in.be16() & 0x3fff) != 0;
  in.skip(1);
  layout.protocol = in.u8();
  if (header < 20) in.fail();
  in.skip(header - 10);
  return length;
}

size_t read_ipv6(Cursor& in, Layout& layout) {
  constexpr uint8_t kHopByHop = 0, kRouting = 43, kFragment = 44, kDestination = 60;
  in.skip(4);
  const size_t payload = in.be16();
  uint8_t next = in.u8();
  in.skip(33);
  while (in.ok() && (next == kHopByHop || next == kRouting || next == kDestination)) {
    next = in.u8();
    in.skip(size_t{in.u8()} * 8 + 6);
  }
  layout.protocol = next;
  layout.is_fragment = next == kFragment;
  return payload == 0 ? 0 : 40 + payload;
}

}  // namespace

std::optional<Layout> layout_of(Bytes frame, LinkType link) {
  if (link != LinkType::ethernet) return layout_at(frame, 0);
  Cursor in(frame);
  in.skip(12);
  uint16_t type = in.be16();
  for (; type == kVlanType || type == kOuterVlanType; type = in.be16()) in.skip(2);
  if (type != 0x0800 && type != 0x86dd) return std::nullopt;
  return layout_at(frame, frame.size() - in.remaining());
}

std::optional<Layout> layout_at(Bytes frame, size_t network) {
  Cursor in(frame);
  in.skip(network);
  const int version = in.peek() >> 4;
  if (version != 4 && version != 6) return std::nullopt;
  Layout layout{.network = network, .is_v6 = version == 6};
  const size_t length = layout.is_v6 ? read_ipv6(in, layout) : read_ipv4(in, layout);
  layout.transport = frame.size() - in.remaining();
  layout.end = length == 0 ? frame.size() : network + length;  // offload leaves zero beyond 64 KiB
  if (!in.ok() || layout.end < layout.transport || layout.end > frame.size()) return std::nullopt;
  return layout;
}

size_t tcp_header_size(Bytes frame, const Layout& layout) {
  const size_t room = layout.end - layout.transport;
  if (layout.protocol != ip::kTcp || layout.is_fragment || room < 20) return 0;
  const size_t size = (frame[layout.transport + 12] >> 4) * size_t{4};
  return size >= 20 && size <= room ? size : 0;
}

uint16_t internet_checksum(Bytes bytes, uint64_t sum) {
  sum += sum_of_words(bytes);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<uint16_t>(~sum);
}

uint16_t transport_checksum(Bytes frame, const Layout& layout) {
  const Bytes covered = frame.subspan(layout.transport, layout.end - layout.transport);
  if (layout.protocol == ip::kIcmp) return internet_checksum(covered);
  const Bytes addresses = frame.subspan(layout.addresses(), 2 * layout.address_size());
  return internet_checksum(covered, sum_of_words(addresses) + layout.protocol + covered.size());
}

void seal_ip_header(MutableBytes frame, const Layout& layout) {
  const MutableBytes packet = frame.subspan(layout.network);
  if (layout.is_v6) return store_be<uint16_t>(&packet[4], packet.size() - 40);
  store_be<uint16_t>(&packet[2], packet.size());
  store_be<uint16_t>(&packet[10], 0);
  store_be(&packet[10], internet_checksum(packet.first(layout.transport - layout.network)));
}

void seal_transport(MutableBytes frame, Layout layout, size_t offset) {
  layout.end = frame.size();
  uint8_t* field = &frame[layout.transport + offset];
  store_be<uint16_t>(field, 0);
  const uint16_t checksum = transport_checksum(frame, layout);
  store_be<uint16_t>(field, checksum == 0 && layout.protocol == ip::kUdp ? 0xffff : checksum);
}

}  // namespace weir::capture
