// Why this is fast: frames are inspected in the ring and sent from it, a batch to a system call. Frames that
// GRO merged stay merged, and checksums stay undone, because their offload header travels with them.
#include <fmt/format.h>
#include <sys/socket.h>

#include <array>

#include "replies.h"
#include "ring_port.h"
#include "splitting.h"
#include "weir/base/address.h"
#include "weir/base/error.h"

namespace weir::capture {
namespace {

class Bridge final : public RingPort {
 public:
  Bridge(std::span<const Interface> interfaces, const Context& context)
      : RingPort(interfaces, PacketRing::Use::forward, context),
        is_bypassing_(interfaces.size()),
        reply_limit_(context.settings.replies_per_second, context.counters),
        split_(context.counters.counter("capture.split", "Frames split to fit the other side's MTU")),
        too_big_(context.counters.counter("capture.too_big", "Frames lost for the other side's MTU")) {}

  size_t receive(Inspect inspect, std::chrono::milliseconds patience) override {
    if (const size_t count = drain(inspect)) return count;
    wait(patience);
    return drain(inspect);
  }

 private:
  using Taken = PacketRing::Taken;

  size_t drain(Inspect inspect) {
    size_t count = 0;
    for (size_t side = 0; side < rings_.size(); ++side) {
      if (!rings_[side]->is_ready()) continue;
      from_ = rings_[side].get();
      to_ = rings_[side ^ 1].get();
      // Going on until half is left makes the gaps in streams few.
      is_bypassing_[side] = context_.fail_open && from_->is_backed_up(is_bypassing_[side] ? 2 : 3);
      count += forward_batch(inspect, is_bypassing_[side]);
    }
    return count;
  }

  size_t forward_batch(Inspect inspect, bool bypass) {
    constexpr size_t kBatchBytes = 256 * kKiB;  // bounds the wait of the other direction
    size_t count = 0;
    for (size_t bytes = 0; count < kBatch && bytes < kBatchBytes && from_->is_ready(); ++count) {
      Taken taken = from_->take();
      bytes += taken.bytes.size();
      if (!taken.is_whole) {  // the socket had no room for the rest
        counters_.drops.add();
        continue;
      }
      if (bypass && taken.is_selected) counters_.bypassed.add();
      const Verdict verdict = taken.is_selected && !bypass ? inspect(taken.frame) : Verdict::forward;
      if (verdict == Verdict::forward) {
        forward(taken);
      } else if (verdict != Verdict::drop) {
        reject(taken.frame, verdict);
      }
      if (taken.is_large) flush();
    }
    flush();
    from_->release();
    return count;
  }

  void forward(Taken& taken) {
    Offload& offload = taken.offload;
    offload.flags &= Offload::kNeedsChecksum;
    offload.header_size = 0;
    // What packet_snd() allows.
    const bool is_tagged = load_be<uint16_t>(&taken.bytes[12]) == kVlanType;
    const size_t limit = to_->interface().mtu + kEthernetHeader + (is_tagged ? kVlanTag : 0);
    if (offload.segmentation == 0 && taken.bytes.size() <= limit) return enqueue(offload, taken.bytes);

    const std::optional<Layout> layout = layout_of(taken.bytes, LinkType::ethernet);
    if (offload.segmentation != 0 && (!layout || kernel_can_split(taken, *layout, limit))) {
      return enqueue(offload, taken.bytes);
    }
    flush();
    if (layout && split(taken, *layout, limit)) return split_.add();
    too_big_.add();
    if (layout) reply(*from_, make_too_big(taken.bytes, *layout, limit - layout->network), taken.frame.time);
  }

  static bool is_merged_tcp(const Offload& offload) {
    const int kind = offload.segmentation & ~Offload::kEcn;
    return kind == Offload::kTcpV4 || kind == Offload::kTcpV6;
  }

  /// Lowers the size of the pieces if need be. The offload header has no way to describe a tunnel.
  static bool kernel_can_split(Taken& taken, const Layout& layout, size_t limit) {
    Offload& offload = taken.offload;
    if (!is_merged_tcp(offload)) return layout.transport + 8 + offload.segment_size <= limit;
    const size_t headers = layout.transport + tcp_header_size(taken.bytes, layout);
    if (headers == layout.transport || headers >= limit) return false;
    offload.segment_size = std::min<size_t>(offload.segment_size, limit - headers);
    return true;
  }

  bool split(const Taken& taken, const Layout& layout, size_t limit) {
    const Offload& offload = taken.offload;
    const MutableBytes bytes = taken.bytes;
    const auto send_piece = [this](Bytes piece) { send(*to_, piece); };
    if (offload.segmentation != 0) {
      const auto inner = tunnelled_layout(bytes, layout, offload.checksum_start);
      if (!is_merged_tcp(offload) || !inner) return false;
      const size_t piece = inner->transport + tcp_header_size(bytes, *inner) + offload.segment_size;
      return split_segment(bytes, layout, *inner, std::min(limit, piece), send_piece);
    }
    if (const size_t field = offload.checksum_start + offload.checksum_offset;
        offload.flags != 0 && field + 2 <= layout.end) {
      const uint16_t sum = internet_checksum(bytes.first(layout.end).subspan(offload.checksum_start));
      store_be<uint16_t>(&bytes[field], sum == 0 ? 0xffff : sum);
    }
    // A segment with a bad checksum was not inspected, so its pieces must not get good ones.
    const bool is_sound_tcp = layout.protocol == ip::kTcp && transport_checksum(bytes, layout) == 0 &&
                              (layout.is_v6 || has_sound_header(bytes, layout));
    if (is_sound_tcp && split_segment(bytes, layout, layout, limit, send_piece)) return true;
    return has_sound_header(bytes, layout) && split_datagram(bytes, layout, limit, send_piece);
  }

  static bool has_sound_header(Bytes frame, const Layout& layout) {
    return internet_checksum(frame.first(layout.transport).subspan(layout.network)) == 0;
  }

  void reject(const Frame& frame, Verdict verdict) {
    const std::optional<Layout> layout = layout_of(frame.bytes, frame.link);
    if (!layout) return;
    flush();  // a reset counts only once the segments before it have arrived
    for (const Toward toward : {Toward::source, Toward::destination}) {
      if (!rejects(verdict, toward)) continue;
      reply(toward == Toward::source ? *from_ : *to_, make_reject(frame.bytes, *layout, toward), frame.time);
    }
  }

  void reply(const PacketRing& side, Bytes frame, Timestamp now) {
    if (!frame.empty() && reply_limit_.allows(now)) send(side, frame);
  }

  void send(const PacketRing& side, Bytes frame) {
    Offload none;
    iovec parts[] = {{&none, sizeof none}, {const_cast<uint8_t*>(frame.data()), frame.size()}};
    const msghdr message{.msg_iov = parts, .msg_iovlen = 2};
    if (::sendmsg(side.socket(), &message, 0) < 0) counters_.send_errors.add();
  }

  void enqueue(const Offload& offload, MutableBytes frame) {
    offloads_[queued_] = offload;
    parts_[queued_] = {{{&offloads_[queued_], sizeof offload}, {frame.data(), frame.size()}}};
    messages_[queued_] = {{.msg_iov = parts_[queued_].data(), .msg_iovlen = 2}};
    ++queued_;
  }

  void flush() {
    for (size_t done = 0; done < queued_;) {
      const int sent = ::sendmmsg(to_->socket(), &messages_[done], queued_ - done, 0);
      if (sent <= 0) counters_.send_errors.add();
      done += std::max(sent, 1);
    }
    queued_ = 0;
  }

  std::vector<bool> is_bypassing_;
  ReplyLimit reply_limit_;
  Counter& split_;
  Counter& too_big_;

  // The batch in hand.
  PacketRing* from_ = nullptr;
  PacketRing* to_ = nullptr;
  size_t queued_ = 0;
  std::array<Offload, kBatch> offloads_;
  std::array<std::array<iovec, 2>, kBatch> parts_{};
  std::array<mmsghdr, kBatch> messages_{};
};

}  // namespace

Ports open_bridge(std::span<const std::string> interfaces, size_t workers, const Context& context) {
  std::vector<Interface> found;
  for (const std::string& name : interfaces) {
    const Interface& side = found.emplace_back(Interface::find(name));
    if (!side.is_ethernet || side.is_loopback)
      throw Error(side.name + " is not Ethernet, so it cannot be bridged");
    if (found.size() % 2 != 0) continue;
    const Interface& peer = found[found.size() - 2];
    if (peer.mtu == side.mtu) continue;
    context.on_warning(
        fmt::format("{} has an MTU of {} and {} of {}: what is too large is split, or refused by ICMP",
                    peer.name, peer.mtu, side.name, side.mtu));
  }
  std::vector<std::unique_ptr<RingPort>> ports;
  while (ports.size() < workers) ports.push_back(std::make_unique<Bridge>(found, context));
  return RingPort::start(std::move(ports));
}

}  // namespace weir::capture
