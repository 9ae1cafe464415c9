#pragma once

#include <linux/if_packet.h>

#include <memory>
#include <optional>

#include "filter.h"
#include "interface.h"
#include "weir/base/file.h"
#include "weir/capture/live.h"

namespace weir::capture {

/// struct virtio_net_hdr, whose header is not C++: what is left for the NIC or the kernel to do to a frame.
struct Offload {
  static constexpr uint8_t kNeedsChecksum = 1;
  static constexpr uint8_t kTcpV4 = 1;
  static constexpr uint8_t kTcpV6 = 4;
  static constexpr uint8_t kEcn = 0x80;

  uint8_t flags = 0;
  uint8_t segmentation = 0;
  uint16_t header_size = 0;
  uint16_t segment_size = 0;
  uint16_t checksum_start = 0;
  uint16_t checksum_offset = 0;
};

/// One AF_PACKET socket and its receive ring.
/// The ring is TPACKET_V2, which hands over each frame at once, where V3 holds it until a block is full or
/// old. A frame too large for a slot keeps its place there and is fetched whole from the socket.
class PacketRing {
 public:
  enum class Use : uint8_t { listen, forward };

  struct Taken {
    Frame frame;
    MutableBytes bytes;  ///< the frame's
    Offload offload;
    bool is_selected = true;  ///< by the filter
    bool is_whole = true;
    bool is_large = false;  ///< its bytes last only until the next take()
  };

  /// It receives nothing before start(). Throws Error.
  PacketRing(Interface interface, uint16_t number, Use use, const Context& context, PortCounters& counters);
  PacketRing(const PacketRing&) = delete;
  PacketRing& operator=(const PacketRing&) = delete;
  ~PacketRing();

  /// Shares the interface's frames with the other rings of `group`. The first to join sets it.
  void join(std::optional<uint16_t>& group, Settings::Fanout fanout);
  void start();

  bool is_ready() const { return is_filled(next_); }
  /// These two need is_ready().
  Timestamp next_time() const;
  Taken take();
  /// Gives the slots of all taken frames back to the kernel.
  void release();

  /// Whether frames that wait fill that many quarters of the room.
  bool is_backed_up(size_t quarters);
  void check();

  int socket() const { return socket_.get(); }
  const Interface& interface() const { return interface_; }

 private:
  static constexpr size_t kSlotSize = 2048;
  static constexpr size_t kLargestFrame = 576 * kKiB;  ///< BIG TCP merges up to 512 KiB

  MutableBytes slot(size_t index) const { return ring_.subspan(index * kSlotSize, kSlotSize); }
  tpacket2_hdr& header(size_t index) const { return *reinterpret_cast<tpacket2_hdr*>(slot(index).data()); }
  bool is_filled(size_t index) const {
    return (__atomic_load_n(&header(index).tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) != 0;
  }
  size_t after(size_t index) const { return index + 1 == slots_ ? 0 : index + 1; }

  template <typename T>
  void set_option(int level, int name, const T& value);
  /// False, with errno set, if the kernel refuses it.
  bool attach(int level, int name, std::vector<bpf_insn> program);
  /// The kernel runs a filter on frames without their outer VLAN tag.
  bool is_filter_for_kernel() const { return use_ == Use::listen && !filter_needs_tag_; }
  bool fetch_large(MutableBytes& room, size_t& start, size_t& size);

  Interface interface_;
  uint16_t number_;
  Use use_;
  PortCounters& counters_;
  std::optional<Filter> filter_;
  bool filter_needs_tag_;
  FileDescriptor socket_;
  MutableBytes ring_;
  size_t slots_ = 0;
  size_t next_ = 0;
  size_t first_held_ = 0;
  bool saw_large_ = false;  ///< since is_backed_up() last looked
  std::unique_ptr<uint8_t[]> large_;
};

}  // namespace weir::capture
