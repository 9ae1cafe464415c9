// Why this is fast: one system call reads a batch and one gives all its verdicts, and packets that offload
// merged are queued whole.
#include <arpa/inet.h>
#include <fmt/format.h>
#include <libmnl/libmnl.h>
#include <linux/netfilter.h>
#include <poll.h>
#include <sys/socket.h>
// After the system's headers, whose types it uses.
#include <libnetfilter_queue/libnetfilter_queue.h>

#include <array>
#include <cerrno>

#include "filter.h"
#include "interface.h"
#include "replies.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/capture/live.h"

namespace weir::capture {
namespace {

/// Sends whole IP packets through the routing table.
class RawSender {
 public:
  explicit RawSender(uint32_t mark) : v4_(open(AF_INET, mark)), v6_(open(AF_INET6, mark)) {}

  bool is_open() const { return static_cast<bool>(v4_); }

  /// A link-local address means nothing without the `interface` that it is on.
  bool send(Bytes packet, bool is_v6, uint32_t interface) const {
    sockaddr_in to_v4{.sin_family = AF_INET};
    sockaddr_in6 to_v6{.sin6_family = AF_INET6, .sin6_scope_id = interface};
    if (is_v6) {
      std::memcpy(&to_v6.sin6_addr, &packet[24], sizeof to_v6.sin6_addr);
      return send_to(v6_, packet, to_v6);
    }
    std::memcpy(&to_v4.sin_addr, &packet[16], sizeof to_v4.sin_addr);
    return send_to(v4_, packet, to_v4);
  }

 private:
  static FileDescriptor open(int family, uint32_t mark) {
    FileDescriptor raw(::socket(family, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_RAW));
    if (raw) ::setsockopt(raw.get(), SOL_SOCKET, SO_MARK, &mark, sizeof mark);
    return raw;
  }
  template <typename To>
  static bool send_to(const FileDescriptor& raw, Bytes packet, const To& to) {
    return ::sendto(raw.get(), packet.data(), packet.size(), 0, reinterpret_cast<const sockaddr*>(&to),
                    sizeof to) > 0;
  }

  FileDescriptor v4_;
  FileDescriptor v6_;
};

class QueuePort final : public Port {
 public:
  QueuePort(uint16_t queue, const Context& context)
      : queue_(queue),
        fail_open_(context.fail_open),
        own_mark_(context.settings.reject_mark),
        counters_(context.counters),
        reply_limit_(context.settings.replies_per_second, context.counters),
        sender_(own_mark_),
        socket_(::mnl_socket_open2(NETLINK_NETFILTER, SOCK_CLOEXEC), ::mnl_socket_close),
        room_(std::make_unique_for_overwrite<char[]>(kBatch * kMessageSize)) {
    if (!context.settings.filter.empty()) filter_.emplace(context.settings.filter, LinkType::raw);
    if (!socket_ || ::mnl_socket_bind(socket_.get(), 0, MNL_SOCKET_AUTOPID) != 0) {
      throw_socket_error("cannot open a netfilter socket");
    }
    int on = 1;
    ::mnl_socket_setsockopt(socket_.get(), NETLINK_NO_ENOBUFS, &on, sizeof on);
    enlarge_receive_buffer(descriptor(), context.settings.ring_size);
    for (size_t i = 0; i < kBatch; ++i) {
      parts_[i] = {&room_[i * kMessageSize], kMessageSize};
      messages_[i] = {{.msg_iov = &parts_[i], .msg_iovlen = 1}};
    }
    bind_queue();
    if (!sender_.is_open())
      context.on_warning("reject rules will only drop: sending resets needs CAP_NET_RAW");
  }

  size_t receive(Inspect inspect, std::chrono::milliseconds patience) override {
    if (drained_) {
      pollfd wait{descriptor(), POLLIN, 0};
      if (::poll(&wait, 1, static_cast<int>(patience.count())) <= 0) return 0;
    }
    const int count = ::recvmmsg(descriptor(), messages_.data(), kBatch, MSG_DONTWAIT, nullptr);
    drained_ = count < static_cast<int>(kBatch);
    const Timestamp now = wall_clock_now();
    for (int i = 0; i < count; ++i) {
      const auto* message = static_cast<const nlmsghdr*>(parts_[i].iov_base);
      auto size = static_cast<int>(messages_[i].msg_len);
      for (; ::mnl_nlmsg_ok(message, size); message = ::mnl_nlmsg_next(message, &size)) {
        if (message->nlmsg_type == kPacketMessage) judge(*message, now, inspect);
        if (is_refusal(*message)) counters_.send_errors.add();
      }
    }
    accept_the_rest();
    return std::max(count, 0);
  }

  void check() override {
    const uint32_t before = std::exchange(overruns_, socket_memory(descriptor()).overruns);
    counters_.packets.add(overruns_ - before);
    (fail_open_ ? counters_.bypassed : counters_.drops).add(overruns_ - before);
  }

 private:
  static constexpr size_t kBatch = 16;
  static constexpr size_t kMessageSize = 68 * kKiB;
  static constexpr uint16_t kPacketMessage = NFNL_SUBSYS_QUEUE << 8 | NFQNL_MSG_PACKET;

  struct alignas(nlmsghdr) Request {
    char bytes[128] = {};
  };

  int descriptor() const { return ::mnl_socket_get_fd(socket_.get()); }

  /// Sending a verdict succeeds even if the kernel refuses it, as for a packet whose interface has gone down.
  static bool is_refusal(const nlmsghdr& message) {
    return message.nlmsg_type == NLMSG_ERROR && ::mnl_nlmsg_get_payload_len(&message) >= sizeof(nlmsgerr) &&
           static_cast<const nlmsgerr*>(::mnl_nlmsg_get_payload(&message))->error != 0;
  }

  void bind_queue() {
    Request request;
    nlmsghdr* message = ::nfq_nlmsg_put(request.bytes, NFQNL_MSG_CONFIG, queue_);
    message->nlmsg_flags |= NLM_F_ACK;
    ::nfq_nlmsg_cfg_put_cmd(message, AF_UNSPEC, NFQNL_CFG_CMD_BIND);
    ::nfq_nlmsg_cfg_put_params(message, NFQNL_COPY_PACKET, 0xffff);
    // The kernel counts what overruns the socket's buffer, but not what bypasses a queue that is full.
    ::nfq_nlmsg_cfg_put_qmaxlen(message, INT32_MAX);
    ::mnl_attr_put_u32(message, NFQA_CFG_FLAGS,
                       htonl(NFQA_CFG_F_GSO | (fail_open_ ? NFQA_CFG_F_FAIL_OPEN : 0)));
    ::mnl_attr_put_u32(message, NFQA_CFG_MASK, htonl(NFQA_CFG_F_GSO | NFQA_CFG_F_FAIL_OPEN));
    const std::string what = fmt::format("cannot bind NFQUEUE {}", queue_);
    if (::mnl_socket_sendto(socket_.get(), message, message->nlmsg_len) < 0) throw_socket_error(what);

    // The answer is there by now. A packet can only be ahead of it if binding worked.
    struct {
      nlmsghdr header;
      int error;
    } answer{};
    ::recv(descriptor(), &answer, sizeof answer, MSG_PEEK | MSG_DONTWAIT);
    if (answer.header.nlmsg_type != NLMSG_ERROR || answer.error == 0) return;
    errno = -answer.error;
    if (errno == EPERM || errno == EBUSY)
      throw Error(what + ": another program has it, or CAP_NET_ADMIN is missing");
    throw_errno(what + " (is the nfnetlink_queue module loaded?)");
  }

  void judge(const nlmsghdr& message, Timestamp now, Inspect inspect) {
    std::array<nlattr*, NFQA_MAX + 1> attributes{};
    if (::nfq_nlmsg_parse(&message, attributes.data()) < 0 || attributes[NFQA_PACKET_HDR] == nullptr) return;
    const auto number = [&](int type) {
      return attributes[type] != nullptr ? ntohl(::mnl_attr_get_u32(attributes[type])) : 0;
    };
    const auto* header =
        static_cast<nfqnl_msg_packet_hdr*>(::mnl_attr_get_payload(attributes[NFQA_PACKET_HDR]));
    const uint32_t id = ntohl(header->packet_id);
    counters_.packets.add();

    const nlattr* payload = attributes[NFQA_PAYLOAD];
    Verdict verdict = Verdict::forward;
    Frame frame{.time = now, .link = LinkType::raw};
    if (payload != nullptr && number(NFQA_MARK) != own_mark_) {
      frame.bytes = {static_cast<const uint8_t*>(::mnl_attr_get_payload(payload)),
                     ::mnl_attr_get_payload_len(payload)};
      frame.wire_length = std::max<uint32_t>(number(NFQA_CAP_LEN), frame.bytes.size());
      // The kernel says that a checksum is unverified only up to the forward hook.
      const uint32_t state = number(NFQA_SKB_INFO);
      frame.checksum_trusted = (state & NFQA_SKB_CSUMNOTREADY) != 0 ||
                               (header->hook <= NF_INET_FORWARD && (state & NFQA_SKB_CSUM_NOTVERIFIED) == 0);
      if (!filter_ || filter_->accepts(frame)) verdict = verdict_on(frame, inspect);
    }
    if (verdict == Verdict::forward) {
      accept_up_to_ = id;
      return;
    }
    accept_the_rest();
    give_verdict(NFQNL_MSG_VERDICT, id, NF_DROP);
    const uint32_t way_in = number(NFQA_IFINDEX_INDEV);
    if (verdict != Verdict::drop) reject(frame, verdict, way_in != 0 ? way_in : number(NFQA_IFINDEX_OUTDEV));
  }

  Verdict verdict_on(const Frame& frame, Inspect inspect) {
    if (frame.wire_length == frame.bytes.size()) return inspect(frame);
    counters_.truncated.add();  // netlink carries 65,531 bytes at most
    return fail_open_ ? inspect(frame) : Verdict::drop;
  }

  void accept_the_rest() {
    if (accept_up_to_) give_verdict(NFQNL_MSG_VERDICT_BATCH, *accept_up_to_, NF_ACCEPT);
    accept_up_to_.reset();
  }

  void give_verdict(int type, uint32_t id, int verdict) {
    Request request;
    nlmsghdr* message = ::nfq_nlmsg_put(request.bytes, type, queue_);
    ::nfq_nlmsg_verdict_put(message, static_cast<int>(id), verdict);
    if (::mnl_socket_sendto(socket_.get(), message, message->nlmsg_len) < 0) counters_.send_errors.add();
  }

  void reject(const Frame& frame, Verdict verdict, uint32_t interface) {
    const std::optional<Layout> layout = layout_of(frame.bytes, frame.link);
    for (const Toward toward : {Toward::source, Toward::destination}) {
      if (!layout || !rejects(verdict, toward)) continue;
      const std::vector<uint8_t> reply = make_reject(frame.bytes, *layout, toward);
      if (reply.empty() || !reply_limit_.allows(frame.time)) continue;
      if (!sender_.send(reply, layout->is_v6, interface)) counters_.send_errors.add();
    }
  }

  uint16_t queue_;
  bool fail_open_;
  uint32_t own_mark_;
  PortCounters counters_;
  ReplyLimit reply_limit_;
  RawSender sender_;
  std::optional<Filter> filter_;
  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
  std::unique_ptr<char[]> room_;
  std::array<iovec, kBatch> parts_{};
  std::array<mmsghdr, kBatch> messages_{};
  bool drained_ = true;
  uint32_t overruns_ = 0;
  std::optional<uint32_t> accept_up_to_;
};

}  // namespace

Ports open_queues(uint16_t first, uint16_t last, const Context& context) {
  Ports ports;
  for (unsigned queue = first; queue <= last; ++queue)
    ports.push_back(std::make_unique<QueuePort>(queue, context));
  return ports;
}

}  // namespace weir::capture
