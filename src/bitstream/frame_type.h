#pragma once

#include "weir/base/cursor.h"
#include "weir/base/frame.h"

namespace weir::bitstream {

/// What a frame's link header says it carries.
struct FrameType {
  enum class Space : uint8_t { none, ethertype, llc, snap, ppp, wlan };
  static constexpr uint16_t kArp = 0x0806;

  Space space = Space::none;
  uint16_t number = 0;
  uint32_t body = 0;  ///< the byte after the addresses, tags and type
};

/// Inline, as every frame that is not IP passes through it.
inline FrameType frame_type_of(const Frame& frame) {
  using Space = FrameType::Space;
  constexpr auto kWlan = LinkType{105};
  constexpr auto kRadiotap = LinkType{127};
  constexpr int kMaxTags = 8;

  Cursor in(frame.bytes);
  const auto typed = [&](Space space, uint16_t number) {
    return in.ok() ? FrameType{space, number, static_cast<uint32_t>(frame.bytes.size() - in.remaining())}
                   : FrameType{};
  };
  uint16_t type = 0;
  if (frame.link == LinkType::ethernet || frame.link == LinkType::linux_sll) {
    in.skip(frame.link == LinkType::ethernet ? 12 : 14);
    type = in.be16();
  } else if (frame.link == LinkType::linux_sll2) {
    type = in.be16();
    in.skip(18);
  } else if (frame.link == LinkType::cisco_hdlc) {
    in.skip(2);
    return typed(Space::ethertype, in.be16());
  } else if (frame.link == LinkType::ppp) {
    if (in.peek() == 0xFF) in.skip(2);
    return typed(Space::ppp, (in.peek() & 1) != 0 ? in.u8() : in.be16());
  } else if (frame.link == kWlan || frame.link == kRadiotap) {
    if (frame.link == kRadiotap) in.skip(Cursor(in).le32() >> 16);
    return typed(Space::wlan, in.u8());
  } else {
    return {};
  }

  for (int tags = 0; tags < kMaxTags && (type == 0x8100 || type == 0x88A8 || type == 0x9100); ++tags) {
    in.skip(2);
    type = in.be16();
  }
  // IEEE 802.3 3.2.6: a smaller value is a length, and an LLC header follows.
  if (type >= 0x0600) return typed(Space::ethertype, type);
  const uint8_t service = in.u8();
  if (service != 0xAA) return typed(Space::llc, service);
  in.skip(2);
  const bool is_ethertype = in.be24() == 0;
  return typed(is_ethertype ? Space::ethertype : Space::snap, in.be16());
}

}  // namespace weir::bitstream
