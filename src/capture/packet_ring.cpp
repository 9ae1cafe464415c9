#include "packet_ring.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>

#include "fanout.h"
#include "layout.h"
#include "weir/base/error.h"

namespace weir::capture {

template <typename T>
void PacketRing::set_option(int level, int name, const T& value) {
  if (::setsockopt(socket(), level, name, &value, sizeof value) != 0) {
    throw_socket_error("cannot set up capture on " + interface_.name + " (option " + std::to_string(name) +
                       ")");
  }
}

bool PacketRing::attach(int level, int name, std::vector<bpf_insn> program) {
  static_assert(sizeof(bpf_insn) == sizeof(sock_filter));
  const sock_fprog whole{static_cast<uint16_t>(std::min<size_t>(program.size(), UINT16_MAX)),
                         reinterpret_cast<sock_filter*>(program.data())};
  return ::setsockopt(socket(), level, name, &whole, sizeof whole) == 0;
}

PacketRing::PacketRing(Interface interface, uint16_t number, Use use, const Context& context,
                       PortCounters& counters)
    : interface_(std::move(interface)),
      number_(number),
      use_(use),
      counters_(counters),
      filter_needs_tag_(context.settings.filter.find("vlan") != std::string::npos),
      socket_(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)),
      large_(std::make_unique_for_overwrite<uint8_t[]>(kLargestFrame)) {
  const Settings& settings = context.settings;
  if (!socket_) throw_socket_error("cannot capture on " + interface_.name);
  if (!settings.filter.empty()) {
    filter_.emplace(settings.filter, LinkType::ethernet,
                    is_filter_for_kernel() ? Filter::Place::kernel : Filter::Place::weir);
  }

  if (!attach(SOL_SOCKET, SO_ATTACH_FILTER, {{BPF_RET, 0, 0, 0}}))
    throw_socket_error("cannot set up capture on " + interface_.name);
  set_option(SOL_PACKET, PACKET_VERSION, int{TPACKET_V2});
  set_option(SOL_PACKET, PACKET_RESERVE, unsigned{kVlanTag});
  set_option(SOL_PACKET, PACKET_COPY_THRESH, 1);
  enlarge_receive_buffer(socket(), settings.ring_size);
  if (use == Use::forward) {
    set_option(SOL_PACKET, PACKET_VNET_HDR, 1);
    const int send_buffer = 16 * kMiB;
    ::setsockopt(socket(), SOL_SOCKET, SO_SNDBUFFORCE, &send_buffer, sizeof send_buffer);
  }

  constexpr unsigned kBlock = 64 * kKiB;
  const auto blocks = static_cast<unsigned>(std::min<uint64_t>(settings.ring_size, 2 * kGiB) / kBlock);
  slots_ = blocks * (kBlock / kSlotSize);
  set_option(SOL_PACKET, PACKET_RX_RING,
             tpacket_req{kBlock, blocks, kSlotSize, static_cast<unsigned>(slots_)});

  const sockaddr_ll address{AF_PACKET, htons(ETH_P_ALL), interface_.index};
  if (::bind(socket(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw_socket_error("cannot capture on " + interface_.name);
  }
  if (settings.promiscuous || use == Use::forward) {
    set_option(SOL_PACKET, PACKET_ADD_MEMBERSHIP, packet_mreq{interface_.index, PACKET_MR_PROMISC});
  }
  void* mapped = ::mmap(nullptr, slots_ * kSlotSize, PROT_READ | PROT_WRITE, MAP_SHARED, socket(), 0);
  if (mapped == MAP_FAILED) throw_errno("cannot map the ring of " + interface_.name);
  ring_ = {static_cast<uint8_t*>(mapped), slots_ * kSlotSize};
}

PacketRing::~PacketRing() { ::munmap(ring_.data(), ring_.size()); }

void PacketRing::join(std::optional<uint16_t>& group, Settings::Fanout fanout) {
  const bool by_hosts = fanout == Settings::Fanout::hosts;
  const uint32_t mode = by_hosts ? PACKET_FANOUT_CBPF : PACKET_FANOUT_HASH;
  if (group) return set_option(SOL_PACKET, PACKET_FANOUT, mode << 16 | *group);

  set_option(SOL_PACKET, PACKET_FANOUT, (mode | PACKET_FANOUT_FLAG_UNIQUEID) << 16);
  uint32_t chosen = 0;
  socklen_t size = sizeof chosen;
  if (::getsockopt(socket(), SOL_PACKET, PACKET_FANOUT, &chosen, &size) != 0) {
    throw_errno("cannot share " + interface_.name + " among workers");
  }
  group = static_cast<uint16_t>(chosen);
  if (by_hosts && !attach(SOL_PACKET, PACKET_FANOUT_DATA, host_pair_program(SKF_LL_OFF)))
    throw_socket_error("cannot share " + interface_.name + " among workers");
}

void PacketRing::start() {
  std::vector<bpf_insn> program;
  // Loopback shows each frame going and coming, and a bridge must not forward what this host sends.
  if (use_ == Use::forward || interface_.is_loopback) {
    program = {{BPF_LD | BPF_ABS, 0, 0, static_cast<uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE)},
               {BPF_JMP | BPF_JEQ, 0, 1, PACKET_OUTGOING},
               {BPF_RET, 0, 0, 0}};
  }
  if (filter_ && is_filter_for_kernel()) {
    std::vector<bpf_insn> filtering = program;
    for (bpf_insn step : filter_->program()) {
      if (step.code == BPF_RET && step.k != 0) step.k = kLargestFrame;
      filtering.push_back(step);
    }
    // The kernel refuses a long program, and one that loops as `protochain` does. Those run in take().
    if (attach(SOL_SOCKET, SO_ATTACH_FILTER, std::move(filtering))) return filter_.reset();
    if (filter_->needs_kernel()) throw_errno("the kernel refuses the filter on " + interface_.name);
  }
  program.push_back({BPF_RET, 0, 0, kLargestFrame});
  if (!attach(SOL_SOCKET, SO_ATTACH_FILTER, std::move(program)))
    throw_socket_error("cannot start to capture on " + interface_.name);
}

Timestamp PacketRing::next_time() const {
  const tpacket2_hdr& about = header(next_);
  return from_micros(int64_t{about.tp_sec} * 1'000'000 + about.tp_nsec / 1000);
}

bool PacketRing::fetch_large(MutableBytes& room, size_t& start, size_t& size) {
  constexpr size_t kStart = 66;  // leaves room for a tag, and aligns the IP header
  const size_t prefix = use_ == Use::forward ? sizeof(Offload) : 0;
  const MutableBytes large(large_.get(), kLargestFrame);
  const MutableBytes into = large.subspan(kStart - prefix);
  ssize_t got = ::recv(socket(), into.data(), into.size(), 0);
  if (got < 0 && errno == ENETDOWN) got = ::recv(socket(), into.data(), into.size(), 0);  // an earlier error
  if (got < static_cast<ssize_t>(prefix + kEthernetHeader)) return false;
  room = large;
  start = kStart;
  size = got - prefix;
  return true;
}

PacketRing::Taken PacketRing::take() {
  const tpacket2_hdr& about = header(next_);
  MutableBytes room = slot(next_);
  size_t start = about.tp_mac;
  size_t size = about.tp_snaplen;
  Taken taken{.frame = {.time = next_time(), .wire_length = about.tp_len, .interface = number_}};
  Frame& frame = taken.frame;
  next_ = after(next_);
  __builtin_prefetch(&header(next_));

  if (use_ == Use::forward) std::memcpy(&taken.offload, &room[start - sizeof(Offload)], sizeof(Offload));
  taken.is_large = (about.tp_status & TP_STATUS_COPY) != 0 && fetch_large(room, start, size);
  taken.is_whole = size == about.tp_len;
  saw_large_ |= about.tp_snaplen != about.tp_len;
  frame.checksum_trusted = (about.tp_status & (TP_STATUS_CSUMNOTREADY | TP_STATUS_CSUM_VALID)) != 0;
  frame.bytes = taken.bytes = room.subspan(start, size);
  if (filter_ && !filter_needs_tag_) taken.is_selected = filter_->accepts(frame);

  if ((about.tp_status & TP_STATUS_VLAN_VALID) != 0) {
    frame.bytes = taken.bytes = room.subspan(start - kVlanTag, size + kVlanTag);
    frame.wire_length += kVlanTag;
    taken.offload.checksum_start += kVlanTag;
    std::memmove(taken.bytes.data(), &room[start], 2 * ETH_ALEN);
    const bool has_type = (about.tp_status & TP_STATUS_VLAN_TPID_VALID) != 0;
    store_be<uint16_t>(&taken.bytes[12], has_type ? about.tp_vlan_tpid : kVlanType);
    store_be<uint16_t>(&taken.bytes[14], about.tp_vlan_tci);
  }
  if (filter_ && filter_needs_tag_) taken.is_selected = filter_->accepts(frame);
  return taken;
}

void PacketRing::release() {
  for (; first_held_ != next_; first_held_ = after(first_held_)) {
    __atomic_store_n(&header(first_held_).tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
  }
}

bool PacketRing::is_backed_up(size_t quarters) {
  if (is_filled((next_ + slots_ / 4 * quarters) % slots_)) return true;
  if (!std::exchange(saw_large_, false) || !is_filled(after(next_))) return false;
  const SocketMemory memory = socket_memory(socket());
  return memory.used > memory.limit / 4 * quarters;
}

void PacketRing::check() {
  tpacket_stats since_last{};
  socklen_t size = sizeof since_last;
  if (::getsockopt(socket(), SOL_PACKET, PACKET_STATISTICS, &since_last, &size) == 0) {
    counters_.packets.add(since_last.tp_packets);
    counters_.drops.add(since_last.tp_drops);
  }
  interface_.refresh(socket());
}

}  // namespace weir::capture
