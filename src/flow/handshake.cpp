// How a Session starts.
#include "session.h"

namespace weir::flow {
namespace {

bool is_between(uint32_t value, uint32_t least, uint32_t most) { return value - least <= most - least; }

/// How far the first packet seen of a side may be ahead of where it was expected.
constexpr uint32_t kPlausibleLead = kMiB;

}  // namespace

bool Session::is_superseded_by(const decode::Packet& packet, Direction direction,
                               const Settings& settings) const {
  using namespace decode::tcp;
  if ((packet.tcp.flags & (kSyn | kRst | kFin)) != kSyn) return false;
  const bool is_answer = (packet.tcp.flags & kAck) != 0;
  if (is_answer && late_syn_ && packet.tcp.acknowledgment - 1 - *late_syn_ <= 0xffff &&
      packet.tcp.sequence + 1 != sides_[direction].stream.first()) {
    return true;
  }
  if (is_answer && !settings.midstream && !settings.async_oneside) return false;
  if (state_ == TcpState::none) return !is_answer || direction == Direction::to_server;
  const Side& side = sides_[direction];
  if (side.sent_syn && side.stream.first() == packet.tcp.sequence + 1) return false;
  return state() >= TcpState::last_ack || (side.sent_fin && (side.fin_acknowledged || !is_two_sided()));
}

void Session::take_syn(Step& step) {
  const decode::TcpFields& tcp = step.packet.tcp;
  Side& side = sender(step);
  const uint32_t first = tcp.sequence + 1;
  if (!side.is_known || side.stream.first() != first) {
    side.stream.start(step, step.tracked.direction, first);
    side.highest = side.window_end = first;
  }
  side.is_known = side.sent_syn = true;
  side.offers_scale = tcp.window_scale.has_value();
  side.scale = tcp.window_scale.value_or(0);
  side.timestamp = tcp.timestamp.value_or(0);
  receiver(step).widest_window = tcp.window;
  if (knows_windows()) {
    const bool scaled = side.offers_scale && receiver(step).offers_scale;
    for (Side& each : sides_.items) {
      if (!scaled) each.scale = 0;
      each.window_end = each.highest + each.widest_window;
    }
  }
  is_reset_ = false;
  take_data(step, first);
}

void Session::on_syn(Step& step) {
  if (is_open()) return on_late_syn(step);
  Side& side = sender(step);
  const bool differs = side.is_known && side.stream.first() != step.packet.tcp.sequence + 1;
  if (state_ == TcpState::syn_recv) {
    if (step.tracked.direction == Direction::to_client && (differs || !side.is_known)) {
      return reject(step, "stream.3whs_syn_toclient_on_syn_recv");
    }
    if (differs) {
      // The client may have started again, which the answer will show.
      late_syn_ = step.packet.tcp.sequence;
      step.tracked.must_drop = step.context.settings.is_inline && !step.packet.payload.empty();
      return note(step.packet, "stream.3whs_syn_resend_diff_seq_on_syn_recv");
    }
    // The options that count are those of the SYN that was answered.
    if (side.sent_syn) return take_data(step, side.stream.first());
  }
  // The answer will show which of several SYNs the server took.
  if (differs) side.has_claim = true;
  if (state_ == TcpState::none) state_ = TcpState::syn_sent;
  take_syn(step);
}

void Session::on_syn_ack(Step& step) {
  const decode::TcpFields& tcp = step.packet.tcp;
  Side& side = sender(step);
  Side& peer = receiver(step);
  const bool from_client = step.tracked.direction == Direction::to_server;
  const bool differs = side.is_known && side.stream.first() != tcp.sequence + 1;
  const bool answers = !peer.is_known || is_between(tcp.acknowledgment, peer.stream.first(), peer.highest);
  if (is_open()) {
    // If it was captured after the client's ACK, it is news.
    if (side.is_known || !answers) return on_late_syn(step);
  } else if (from_client) {
    // A split handshake or a simultaneous open: the server has sent a bare SYN.
    if (!peer.is_known) return reject(step, "stream.3whs_synack_in_wrong_direction");
    if (!answers) return reject(step, "stream.4whs_synack_with_wrong_ack");
    if (differs) return reject(step, "stream.4whs_synack_with_wrong_syn");
  } else if (state_ == TcpState::syn_recv) {
    if (!answers) return reject(step, "stream.3whs_synack_resend_with_diff_ack");
    if (differs) {
      // The client's ACK will show which one it took.
      side.claim = tcp.sequence + 1;
      side.has_claim = true;
      if (!step.packet.payload.empty()) reject(step, "stream.3whs_synack_resend_with_diff_seq");
      return;
    }
  } else if (!answers) {
    if (!peer.has_claim) return reject(step, "stream.3whs_synack_with_wrong_ack");
    peer.stream.start(step, Direction::to_server, tcp.acknowledgment);
    peer.highest = tcp.acknowledgment;
  }

  if (!is_open()) {
    if (peer.is_known && tcp.acknowledgment != peer.highest) {
      note(step.packet, "stream.3whs_synack_tfo_data_ignored");
      peer.highest = tcp.acknowledgment;
    }
    state_ = TcpState::syn_recv;
  }
  peer.has_claim = false;
  peer.stream.acknowledge(tcp.acknowledgment);
  peer.stream.review(step, false);
  take_syn(step);
}

/// A SYN on an open connection changes nothing, but either end may have forgotten the connection, so it
/// passes.
void Session::on_late_syn(Step& step) {
  decode::Packet& packet = step.packet;
  const Side& side = sender(step);
  const bool from_client = step.tracked.direction == Direction::to_server;
  const bool same = side.stream.first() == packet.tcp.sequence + 1;
  if ((packet.tcp.flags & decode::tcp::kAck) == 0) {
    if (!same) late_syn_ = packet.tcp.sequence;
    if (state_ != TcpState::established) {
      note(packet, "stream.shutdown_syn_resend");
    } else if (!from_client) {
      note(packet, "stream.est_syn_toclient");
    } else {
      note(packet, same ? Anomaly("stream.est_syn_resend") : Anomaly("stream.est_syn_resend_diff_seq"));
    }
  } else if (from_client) {
    note(packet, "stream.est_synack_toserver");
  } else if (!is_between(packet.tcp.acknowledgment, receiver(step).stream.first(), receiver(step).highest)) {
    note(packet, "stream.est_synack_resend_with_diff_ack");
  } else if (!same) {
    note(packet, "stream.est_synack_resend_with_diff_seq");
  } else if (side.highest != side.stream.first()) {
    note(packet, "stream.est_synack_resend");
  }
  if (same) return take_data(step, side.stream.first());
  step.tracked.must_drop = step.context.settings.is_inline && !packet.payload.empty();
}

/// For a segment without SYN before the connection is open. True if it opens it.
bool Session::complete_handshake(Step& step) {
  const decode::TcpFields& tcp = step.packet.tcp;
  const Settings& settings = step.context.settings;
  Side& side = sender(step);
  Side& peer = receiver(step);
  const bool from_client = step.tracked.direction == Direction::to_server;
  const bool sequence_fits = !side.is_known || tcp.sequence - side.stream.first() <= kPlausibleLead;

  if (is_reset_ && reset_direction_ == step.tracked.direction && !settings.is_inline) {
    // Scanners reset a handshake and send their request all the same. It counts only if the receiver goes on
    // too.
    if (side.is_known && sequence_fits) side.stream.set_aside(step, tcp.sequence);
    return false;
  }
  if (state_ == TcpState::syn_sent) {
    // The server's bare ACK is the second step of a five-way handshake.
    if (!from_client && step.packet.payload.empty()) return false;
    if (!settings.midstream && !settings.async_oneside) {
      step.context.no_session.add();
      return false;
    }
    if (!sequence_fits) {
      if (!settings.midstream) {
        reject(step, "stream.3whs_async_wrong_seq");
        return false;
      }
      side.is_known = side.sent_syn = false;
    }
  } else {
    if (peer.has_claim && tcp.acknowledgment == peer.claim) {
      peer.stream.start(step, opposite(step.tracked.direction), peer.claim);
      peer.highest = peer.claim;
      peer.window_end = peer.claim + peer.widest_window;
      peer.timestamp = 0;
    }
    // The server may be acknowledging data that the capture missed.
    const uint32_t most = from_client ? peer.highest : peer.highest + kPlausibleLead;
    const bool ack_fits = !peer.is_known || is_between(tcp.acknowledgment, peer.stream.first(), most);
    if (!ack_fits || !sequence_fits) {
      reject(step, sequence_fits ? Anomaly("stream.3whs_right_seq_wrong_ack_evasion")
                                 : Anomaly("stream.3whs_wrong_seq_wrong_ack"));
      return false;
    }
  }
  side.has_claim = peer.has_claim = false;
  peer.stream.drain(step.context, step.delivery);
  state_ = TcpState::established;
  return true;
}

/// For a first segment without SYN. True if the connection is followed from here.
bool Session::pick_up(Step& step) {
  const uint8_t flags = step.packet.tcp.flags;
  const bool has_fin = (flags & decode::tcp::kFin) != 0;
  if (!step.context.settings.midstream || (flags & decode::tcp::kAck) == 0 ||
      (has_fin && step.packet.payload.empty())) {
    if (has_fin) note(step.packet, "stream.fin_but_no_session");
    step.context.no_session.add();
    return false;
  }
  step.context.pickups.add();
  step.tracked.flow->midstream = true;
  state_ = TcpState::established;
  return true;
}

/// For the first segment of a side whose SYN was missed.
void Session::join(Step& step) {
  Side& side = sender(step);
  uint32_t first = step.packet.tcp.sequence;
  // Starting where the receiver is makes what was missed a gap, and leaves room for what is merely late.
  if (side.stream.is_answered() && first - side.stream.acknowledged() <= kPlausibleLead)
    first = side.stream.acknowledged();
  side.stream.start(step, step.tracked.direction, first);
  side.highest = side.window_end = first;
  side.is_known = true;
}

}  // namespace weir::flow
