// The pcap savefile: draft-ietf-opsawg-pcap.
#include <algorithm>

#include "filter.h"
#include "format.h"
#include "weir/base/cursor.h"

namespace weir::capture {
namespace {

class PcapFormat final : public Format {
 public:
  PcapFormat(bool big_endian, bool nanoseconds, size_t record_header)
      : big_endian_(big_endian), nanoseconds_(nanoseconds), record_header_(record_header) {}

  Progress parse(Bytes bytes, std::vector<Frame>& frames) override {
    Cursor in(bytes);
    if (!started_ && !read_header(in)) return {};
    for (;;) {
      const size_t consumed = bytes.size() - in.remaining();
      Cursor header = in.sub(record_header_);
      if (!header.ok()) return {consumed};
      const int64_t seconds = word(header);
      const uint32_t fraction = word(header);
      const uint32_t captured = word(header);
      const uint32_t original = word(header);
      if (captured > longest_) return {consumed, 0, "a frame is longer than any can be"};
      const Bytes content = in.take(captured);
      if (!in.ok()) return {consumed, record_header_ + captured};

      Frame& frame = frames.emplace_back();
      frame.bytes = content;
      frame.time = from_micros(seconds * 1'000'000 + (nanoseconds_ ? fraction / 1000 : fraction));
      frame.wire_length = std::max(original, captured);
      frame.link = link_;
    }
  }

 private:
  uint32_t word(Cursor& in) const { return big_endian_ ? in.be32() : in.le32(); }

  bool read_header(Cursor& in) {
    in.skip(16);
    // Writers get the snap length wrong, so a frame may exceed it, up to libpcap's own limit.
    longest_ = std::clamp<size_t>(word(in), 256 * kKiB, kMaxRecord);
    link_ = from_dlt(static_cast<uint16_t>(word(in)));  // the high bits describe the FCS
    started_ = in.ok();
    return started_;
  }

  bool big_endian_;
  bool nanoseconds_;
  size_t record_header_;
  bool started_ = false;
  size_t longest_ = 0;
  LinkType link_ = LinkType::ethernet;
};

}  // namespace

std::unique_ptr<Format> pcap_format(uint32_t magic) {
  for (const bool big_endian : {false, true}) {
    switch (big_endian ? byte_swap(magic) : magic) {
      case 0xa1b2c3d4: return std::make_unique<PcapFormat>(big_endian, false, 16);
      case 0xa1b23c4d: return std::make_unique<PcapFormat>(big_endian, true, 16);
      case 0xa1b2cd34: return std::make_unique<PcapFormat>(big_endian, false, 24);  // Kuznetsov's tcpdump
      default: break;
    }
  }
  return nullptr;
}

}  // namespace weir::capture
