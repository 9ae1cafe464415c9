#include "splitting.h"

#include <algorithm>
#include <vector>

#include "weir/base/address.h"

namespace weir::capture {
namespace {

template <typename T>
void add_to_field(MutableBytes bytes, size_t offset, size_t amount) {
  store_be<T>(&bytes[offset], load_be<T>(&bytes[offset]) + amount);
}

void seal_piece(MutableBytes piece, const Layout& layout, size_t index) {
  if (!layout.is_v6) add_to_field<uint16_t>(piece, layout.network + 4, index);
  seal_ip_header(piece, layout);
}

void seal_tunnel(MutableBytes piece, const Layout& outer, size_t header_size) {
  const MutableBytes tunnel = piece.subspan(outer.transport);
  if (header_size < 8) return;
  if (outer.protocol == ip::kUdp) {
    store_be<uint16_t>(&tunnel[4], tunnel.size());
    if (load_be<uint16_t>(&tunnel[6]) != 0) seal_transport(piece, outer, 6);
  } else if (outer.protocol == ip::kGre && (tunnel[0] & 0x80) != 0) {
    store_be<uint16_t>(&tunnel[4], 0);
    store_be(&tunnel[4], internet_checksum(tunnel));
  }
}

}  // namespace

bool split_segment(Bytes frame, const Layout& outer, const Layout& tcp, size_t limit,
                   FunctionRef<void(Bytes)> emit) {
  constexpr uint8_t kLastOnly = 0x09;      // FIN, PSH
  constexpr uint8_t kFirstOnly = 0x80;     // CWR
  constexpr uint8_t kUnsplittable = 0x26;  // SYN, RST, URG
  const size_t headers = tcp.transport + tcp_header_size(frame, tcp);
  if (headers == tcp.transport || headers >= limit || (frame[tcp.transport + 13] & kUnsplittable) != 0) {
    return false;
  }
  const Bytes payload = frame.subspan(headers, tcp.end - headers);
  const size_t step = limit - headers;
  std::vector<uint8_t> piece;
  for (size_t at = 0; at == 0 || at < payload.size(); at += step) {
    const Bytes part = payload.subspan(at, std::min(step, payload.size() - at));
    piece.assign(frame.begin(), frame.begin() + headers);
    piece.insert(piece.end(), part.begin(), part.end());
    add_to_field<uint32_t>(piece, tcp.transport + 4, at);
    if (at != 0) piece[tcp.transport + 13] &= ~kFirstOnly;
    if (at + step < payload.size()) piece[tcp.transport + 13] &= ~kLastOnly;
    seal_piece(piece, tcp, at / step);
    seal_transport(piece, tcp, 16);
    if (outer.network != tcp.network) {
      seal_piece(piece, outer, at / step);
      seal_tunnel(piece, outer, tcp.network - outer.transport);
    }
    emit(piece);
  }
  return true;
}

bool split_datagram(Bytes frame, const Layout& layout, size_t limit, FunctionRef<void(Bytes)> emit) {
  constexpr uint16_t kDontFragment = 0x4000, kMoreFragments = 0x2000, kOffset = 0x1fff;
  if (layout.is_v6 || layout.transport + 8 > limit) return false;
  const auto field = load_be<uint16_t>(&frame[layout.network + 6]);
  const Bytes payload = frame.subspan(layout.transport, layout.end - layout.transport);
  if ((field & kDontFragment) != 0 || (field & kOffset) + payload.size() / 8 > kOffset) return false;

  const size_t step = (limit - layout.transport) / 8 * 8;
  std::vector<uint8_t> piece;
  for (size_t at = 0; at == 0 || at < payload.size(); at += step) {
    const Bytes part = payload.subspan(at, std::min(step, payload.size() - at));
    piece.assign(frame.begin(), frame.begin() + layout.transport);
    piece.insert(piece.end(), part.begin(), part.end());
    store_be<uint16_t>(&piece[layout.network + 6],
                       (field + at / 8) | (at + step < payload.size() ? kMoreFragments : 0));
    seal_ip_header(piece, layout);
    emit(piece);
  }
  return true;
}

std::optional<Layout> tunnelled_layout(Bytes frame, const Layout& outer, size_t transport) {
  for (size_t header = 20; header <= 60 && outer.transport + header <= transport; header += 4) {
    const std::optional<Layout> inner = layout_at(frame, transport - header);
    if (inner && inner->transport == transport && inner->end == outer.end && inner->protocol == ip::kTcp) {
      return inner;
    }
  }
  return std::nullopt;
}

}  // namespace weir::capture
