#include "session.h"

#include <algorithm>

namespace weir::flow {
namespace {

using decode::tcp::kAck, decode::tcp::kFin, decode::tcp::kRst, decode::tcp::kSyn;

/// So many packets without one in reply are more than a sender's first flight.
constexpr uint64_t kOneSidedPackets = 8;

uint32_t data_length(const decode::Packet& packet) { return packet.payload.size() + packet.missing; }

Anomaly invalid_ack_in(TcpState state, bool has_fin) {
  switch (state) {
    case TcpState::fin_wait1: return "stream.fin1_invalid_ack";
    case TcpState::fin_wait2: return "stream.fin2_invalid_ack";
    case TcpState::close_wait: return "stream.closewait_invalid_ack";
    case TcpState::last_ack: return "stream.lastack_invalid_ack";
    case TcpState::time_wait: return "stream.timewait_invalid_ack";
    default: return has_fin ? Anomaly("stream.fin_invalid_ack") : Anomaly("stream.est_invalid_ack");
  }
}

Anomaly out_of_window_in(TcpState state, bool has_fin) {
  switch (state) {
    case TcpState::fin_wait1:
      return has_fin ? Anomaly("stream.fin1_fin_wrong_seq") : Anomaly("stream.fin1_ack_wrong_seq");
    case TcpState::fin_wait2:
      return has_fin ? Anomaly("stream.fin2_fin_wrong_seq") : Anomaly("stream.fin2_ack_wrong_seq");
    case TcpState::close_wait:
      return has_fin ? Anomaly("stream.closewait_fin_out_of_window")
                     : Anomaly("stream.closewait_ack_out_of_window");
    case TcpState::last_ack: return "stream.lastack_ack_wrong_seq";
    case TcpState::time_wait: return "stream.timewait_ack_wrong_seq";
    default:
      return has_fin ? Anomaly("stream.fin_out_of_window") : Anomaly("stream.est_packet_out_of_window");
  }
}

}  // namespace

std::string_view name_of(TcpState state) {
  constexpr std::array<std::string_view, 10> kNames{"none",      "syn_sent",  "syn_recv",   "established",
                                                    "fin_wait1", "fin_wait2", "close_wait", "last_ack",
                                                    "time_wait", "closed"};
  return kNames[static_cast<size_t>(state)];
}

void Session::follow(Step& step, bool is_expected) {
  const decode::TcpFields& tcp = step.packet.tcp;
  const Settings& settings = step.context.settings;
  const TcpState before = state_;
  if ((tcp.flags & (kSyn | kRst | kAck)) == kAck && is_open()) [[likely]] {
    on_segment(step);
  } else {
    if ((tcp.flags & kAck) == 0 && tcp.acknowledgment != 0) note(step.packet, "stream.pkt_broken_ack");
    if ((tcp.flags & (kSyn | kFin)) == (kSyn | kFin)) note(step.packet, "stream.fin_syn");
    if ((tcp.flags & kRst) != 0) {
      on_reset(step);
    } else if ((tcp.flags & (kSyn | kAck)) == kSyn) {
      on_syn(step);
    } else if ((tcp.flags & kSyn) != 0) {
      const bool may_start = is_expected || settings.midstream || settings.async_oneside;
      may_start || state_ != TcpState::none ? on_syn_ack(step) : step.context.no_session.add();
    } else if (state_ != TcpState::none && (tcp.flags & kAck) == 0) {
      // Most hosts discard it, but not all.
      step.tracked.must_drop = settings.is_inline && !step.packet.payload.empty();
      step.context.rejected.add();
    } else if (state_ == TcpState::none ? pick_up(step) : complete_handshake(step)) {
      on_segment(step);
    }
    if (before == TcpState::none && state_ != before) step.context.sessions.add();
  }
  // Data is inspected as it comes, so rules for established flows must see even the first of it.
  step.tracked.established =
      before >= TcpState::established || step.tracked.reassembled || !step.delivery.chunks.empty();
}

void Session::on_reset(Step& step) {
  const decode::TcpFields& tcp = step.packet.tcp;
  if (state_ == TcpState::none) {
    step.context.no_session.add();
    return note(step.packet, "stream.rst_but_no_session");
  }
  if (!step.packet.payload.empty()) note(step.packet, "stream.rst_with_data");
  if (is_reset_) return;
  const Side& side = sender(step);
  const Side& peer = receiver(step);
  const bool has_ack = (tcp.flags & kAck) != 0 && tcp.acknowledgment != 0;
  // RFC 5961, 3.2: only the very next sequence number resets. A refusal has none, but acknowledges the SYN.
  const bool fits =
      side.is_known
          ? tcp.sequence == side.stream.next() || tcp.sequence == side.highest + side.sent_fin ||
                tcp.sequence == side.stream.acknowledged()
          : is_open() || tcp.acknowledgment - peer.stream.first() <= peer.highest - peer.stream.first();
  if (is_open() && has_ack && !check_acknowledgment(step)) {
    step.context.rejected.add();
    return note(step.packet, "stream.rst_invalid_ack");
  }
  if (!fits || !check_timestamp(step)) return step.context.rejected.add();

  // The streams stay open: the reset may have been made to miss the receiver.
  is_reset_ = true;
  reset_direction_ = step.tracked.direction;
  if (is_open() && has_ack) take_acknowledgment(step);
  for (Side& each : sides_.items) each.stream.review(step, true);
}

void Session::on_segment(Step& step) {
  const decode::Packet& packet = step.packet;
  Side& side = sender(step);
  Side& peer = receiver(step);
  if (!side.is_known) [[unlikely]]
    join(step);
  if (!peer.is_known && step.tracked.flow->traffic[step.tracked.direction].packets == kOneSidedPackets) {
    step.context.one_sided.add();
  }

  const bool is_fresh = check_timestamp(step);
  const bool acknowledges = check_acknowledgment(step);
  const bool is_in_window = check_window(step);
  if (!acknowledges) [[unlikely]]
    note(step.packet, invalid_ack_in(state_, (packet.tcp.flags & kFin) != 0));
  if (is_fresh && acknowledges) take_acknowledgment(step);
  const bool is_believed = is_fresh && acknowledges && is_in_window;
  if (!is_believed) [[unlikely]] {
    side.claim = packet.tcp.sequence + data_length(packet);
    side.has_claim = true;
    step.context.rejected.add();
  } else if (is_reset_ && reset_direction_ == step.tracked.direction) [[unlikely]] {
    note(step.packet, "stream.suspected_rst_inject");
    is_reset_ = false;
  }

  // A reply comes after what it answers, holes or not.
  if (peer.stream.has_backlog()) peer.stream.review(step, is_believed && !packet.payload.empty());
  if (peer.sent_fin) advance_close(step);
  if (is_believed || step.context.settings.is_inline) take_data(step, packet.tcp.sequence);
  if (side.stream.has_backlog()) side.stream.review(step, false);
  if (is_believed && (packet.tcp.flags & kFin) != 0 && !step.tracked.must_drop) take_fin(step);
  if (side.sent_fin) advance_close(step);
}

/// RFC 7323, 5.3. Like Linux, it allows a timestamp that is one tick old.
bool Session::check_timestamp(Step& step) {
  const decode::TcpFields& tcp = step.packet.tcp;
  Side& side = sender(step);
  const uint32_t stamp = tcp.timestamp.value_or(0);
  if (stamp == 0 || side.timestamp == 0 || receiver(step).timestamp == 0) return true;
  if (distance(side.timestamp, stamp) < -1) [[unlikely]] {
    // What the receiver already has cannot mislead, and duplicates are often old.
    if (!step.packet.payload.empty() &&
        !is_after(tcp.sequence + data_length(step.packet), side.stream.next()))
      return true;
    note(step.packet, "stream.pkt_invalid_timestamp");
    return false;
  }
  if (tcp.sequence == side.stream.next() && is_after(stamp, side.timestamp)) side.timestamp = stamp;
  return true;
}

/// RFC 5961, 5.2, but an ACK may be ahead of the data captured as long as it is inside the window.
bool Session::check_acknowledgment(Step& step) {
  if (!knows_windows()) return true;
  const uint32_t ack = step.packet.tcp.acknowledgment;
  const Side& peer = receiver(step);
  const int64_t reach = std::max<uint32_t>(peer.widest_window, 0xffff);
  if (is_after(ack, peer.window_end) && is_after(ack, peer.highest + 1)) [[unlikely]] {
    // When both ends agree that they are further on, it is the sensor that missed something.
    if (peer.has_claim && std::abs(int64_t{distance(peer.claim, ack)}) <= reach) return true;
  } else if (!peer.stream.is_answered() || distance(ack, peer.stream.acknowledged()) <= reach) [[likely]] {
    return true;
  }
  note(step.packet, "stream.pkt_invalid_ack");
  return false;
}

bool Session::check_window(Step& step) {
  const decode::Packet& packet = step.packet;
  Side& side = sender(step);
  const uint32_t sequence = packet.tcp.sequence;
  const uint32_t end = sequence + data_length(packet);
  if (!is_after(end, side.window_end) || !knows_windows()) [[likely]]
    return true;
  const bool has_fin = (packet.tcp.flags & kFin) != 0;
  if (end == sequence && !has_fin) {
    side.claim = sequence;
    side.has_claim = true;
    return true;
  }
  const bool is_window_probe = end - side.window_end == 1;
  if (!is_window_probe) note(step.packet, out_of_window_in(state_, has_fin));
  // Data in order is taken all the same: the window's update is more likely to have been missed.
  return !is_after(sequence, side.window_end) || !is_after(sequence, side.stream.next());
}

void Session::take_acknowledgment(Step& step) {
  const decode::TcpFields& tcp = step.packet.tcp;
  Side& peer = receiver(step);
  const uint32_t window = uint32_t{tcp.window} << sender(step).scale;
  peer.stream.acknowledge(tcp.acknowledgment);
  peer.widest_window = std::max(peer.widest_window, window);
  if (is_after(tcp.acknowledgment + window, peer.window_end)) peer.window_end = tcp.acknowledgment + window;
  // The receiver took what was refused here, so a timestamp may have been planted to blind the sensor.
  if (peer.has_claim && peer.timestamp != 0 && is_after(tcp.acknowledgment, peer.highest + 1)) [[unlikely]] {
    peer.timestamp = 0;
  }
}

void Session::take_data(Step& step, uint32_t sequence) {
  const uint32_t length = data_length(step.packet);
  if (length == 0) return;
  Side& side = sender(step);
  const uint32_t end = sequence + length;
  if (!is_after(end, side.stream.next())) [[unlikely]] {
    const bool is_acknowledged = side.stream.is_answered() && !is_after(end, side.stream.acknowledged());
    const bool is_keep_alive = length == 1 && end == side.highest;
    if (is_acknowledged && !is_keep_alive) note(step.packet, "stream.pkt_spurious_retransmission");
  } else if (side.sent_fin && is_after(end, side.fin) && !side.fin_acknowledged &&
             !step.context.settings.is_inline) {
    // The FIN was for the sensor's eyes only.
    note(step.packet, "stream.data_after_fin");
    side.sent_fin = false;
    if (!receiver(step).sent_fin) state_ = TcpState::established;
  }
  side.stream.add(step, sequence);
  if (is_after(end, side.highest) && !step.tracked.must_drop) side.highest = end;
}

void Session::take_fin(Step& step) {
  Side& side = sender(step);
  const uint32_t fin = step.packet.tcp.sequence + data_length(step.packet);
  if (side.sent_fin) return;
  if (is_after(side.stream.next(), fin)) return note(step.packet, out_of_window_in(state_, true));
  side.sent_fin = true;
  side.fin = fin;
  if (state_ == TcpState::established) {
    state_ = step.tracked.direction == Direction::to_server ? TcpState::close_wait : TcpState::fin_wait1;
  } else {
    state_ = state_ == TcpState::close_wait ? TcpState::last_ack : TcpState::time_wait;
  }
}

/// A passive sensor believes a FIN once it is acknowledged. Inline, the FIN is the last packet that can be
/// held back.
void Session::advance_close(Step& step) {
  for (Side& side : sides_.items) {
    if (!side.sent_fin || side.fin_acknowledged) continue;
    side.fin_acknowledged = side.stream.is_answered() && is_after(side.stream.acknowledged(), side.fin);
    const bool cannot_wait = step.context.settings.is_inline || !side.stream.is_answered();
    const bool is_complete = side.stream.next() == side.fin;
    if (side.fin_acknowledged || (cannot_wait && is_complete)) side.stream.finish(step, side.fin);
  }
  const bool by_server = sides_[Direction::to_client].fin_acknowledged;
  if (by_server && state_ == TcpState::fin_wait1) state_ = TcpState::fin_wait2;
  if (by_server && sides_[Direction::to_server].fin_acknowledged) state_ = TcpState::closed;
}

void Session::reject(Step& step, Anomaly anomaly) {
  const Settings& settings = step.context.settings;
  note(step.packet, anomaly);
  step.context.rejected.add();
  step.tracked.must_drop = settings.is_inline && settings.drop_invalid;
}

void Session::reverse() {
  std::swap(sides_.items[0], sides_.items[1]);
  for (const Direction direction : kDirections) sides_[direction].stream.set_direction(direction);
  reset_direction_ = opposite(reset_direction_);
}

void Session::abandon(TcpContext& context, Delivery& delivery) {
  for (Side& side : sides_.items) {
    if (!is_open()) side.stream.discard_held(context);
    side.stream.abandon(context, delivery);
  }
}

uint64_t Session::size(Direction direction) const {
  const Side& side = sides_[direction];
  // The SYN takes a sequence number, seen or not.
  if (!side.is_known) return side.stream.is_answered() ? 1 : 0;
  return 1 + std::max<int64_t>(side.stream.offset_of(side.highest), 0);
}

}  // namespace weir::flow
