// pcapng: draft-ietf-opsawg-pcapng. libpcap refuses a file whose interfaces differ, so it is read here.
#include <algorithm>

#include "filter.h"
#include "format.h"
#include "weir/base/cursor.h"

namespace weir::capture {
namespace {

class PcapngFormat final : public Format {
 public:
  static constexpr uint32_t kSection = 0x0a0d0d0a;

  Progress parse(Bytes bytes, std::vector<Frame>& frames) override {
    for (size_t consumed = 0;;) {
      Cursor in(bytes.subspan(consumed));
      if (in.remaining() < kFraming) return {consumed};
      const uint32_t type = word(in);
      if (type == kSection && !read_byte_order(in)) return {consumed, 0, "a section has no byte-order mark"};
      const uint32_t size = word(in);
      if (size < kFraming || size % 4 != 0 || size > kMaxRecord) {
        return {consumed, 0, "a block has an impossible length"};
      }
      const Cursor body = in.sub(size - kFraming);
      const uint32_t size_again = word(in);
      if (!in.ok()) return {consumed, size};
      if (size_again != size) return {consumed, 0, "a block's two lengths differ"};
      if (const char* damage = read_block(type, body, frames)) return {consumed, 0, damage};
      consumed += size;
    }
  }

 private:
  static constexpr uint32_t kInterface = 1;
  static constexpr uint32_t kOldPacket = 2;
  static constexpr uint32_t kSimplePacket = 3;
  static constexpr uint32_t kPacket = 6;
  static constexpr size_t kFraming = 12;
  static constexpr size_t kMaxInterfaces = 65536;

  struct Interface {
    LinkType link;
    uint32_t snap_length;
    uint64_t ticks_per_second = 1'000'000;
    int64_t offset_seconds = 0;

    Timestamp time_of(uint64_t ticks) const {
      __extension__ using Wide = __int128;
      constexpr Wide kYear10000 = Wide{253'402'300'800} * 1'000'000;
      const Wide micros = ticks_per_second == 1'000'000 ? ticks : Wide{ticks} * 1'000'000 / ticks_per_second;
      const Wide moved = micros + Wide{offset_seconds} * 1'000'000;
      return from_micros(static_cast<int64_t>(std::clamp<Wide>(moved, 0, kYear10000 - 1)));
    }
  };

  uint16_t half(Cursor& in) const { return big_endian_ ? in.be16() : in.le16(); }
  uint32_t word(Cursor& in) const { return big_endian_ ? in.be32() : in.le32(); }

  bool read_byte_order(Cursor in) {
    in.skip(4);
    const uint32_t mark = in.le32();
    big_endian_ = mark == 0x4d3c2b1a;
    return big_endian_ || mark == 0x1a2b3c4d;
  }

  const char* read_block(uint32_t type, Cursor body, std::vector<Frame>& frames) {
    switch (type) {
      case kSection:
        interfaces_.clear();
        body.skip(4);
        return half(body) == 1 ? nullptr : "a section is of an unknown major version";
      case kInterface: return read_interface(body);
      case kPacket:
      case kOldPacket:
      case kSimplePacket: return read_packet(type, body, frames);
      default: return nullptr;
    }
  }

  const char* read_interface(Cursor body) {
    constexpr uint16_t kResolution = 9;
    constexpr uint16_t kOffset = 14;
    Interface added{};
    added.link = from_dlt(half(body));
    body.skip(2);
    added.snap_length = word(body);
    if (!body.ok()) return "an interface block is too short";
    if (interfaces_.size() == kMaxInterfaces) return "a section has more than 65,536 interfaces";
    while (body.remaining() >= 4) {
      const uint16_t code = half(body);
      const uint16_t size = half(body);
      Cursor value = body.sub(size);
      body.skip(-size & 3);
      if (code == 0) break;
      if (code == kOffset) added.offset_seconds = big_endian_ ? value.be64() : value.le64();
      if (code != kResolution || !value.ok()) continue;
      const uint8_t resolution = value.u8();
      const uint64_t base = (resolution & 0x80) != 0 ? 2 : 10;
      added.ticks_per_second = 1;
      for (int power = resolution & 0x7f; power > 0; --power) {
        if (__builtin_mul_overflow(added.ticks_per_second, base, &added.ticks_per_second)) {
          return "an interface has an impossible time resolution";
        }
      }
    }
    interfaces_.push_back(added);
    return nullptr;
  }

  const char* read_packet(uint32_t type, Cursor body, std::vector<Frame>& frames) {
    const uint32_t id = type == kPacket ? word(body) : type == kOldPacket ? half(body) : 0;
    if (id >= interfaces_.size()) return "a packet names an interface that the file does not describe";
    const Interface& interface = interfaces_[id];
    uint32_t captured = 0;
    uint32_t original = 0;
    if (type == kSimplePacket) {  // it has no time, and takes that of the packet before
      original = word(body);
      captured = interface.snap_length == 0 ? original : std::min(original, interface.snap_length);
    } else {
      if (type == kOldPacket) body.skip(2);
      const uint64_t high = word(body);
      time_ = interface.time_of(high << 32 | word(body));
      captured = word(body);
      original = word(body);
    }
    const Bytes content = body.take(captured);
    if (!body.ok()) return "a packet is longer than its block";
    frames.push_back({.bytes = content,
                      .time = time_,
                      .wire_length = std::max(original, captured),
                      .link = interface.link,
                      .interface = static_cast<uint16_t>(id)});
    return nullptr;
  }

  bool big_endian_ = false;
  std::vector<Interface> interfaces_;
  Timestamp time_;
};

}  // namespace

std::unique_ptr<Format> pcapng_format(uint32_t magic) {
  return magic == PcapngFormat::kSection ? std::make_unique<PcapngFormat>() : nullptr;
}

}  // namespace weir::capture
