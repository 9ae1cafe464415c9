#pragma once

#include "stream.h"

namespace weir::flow {

/// Suricata's states, which take the server's point of view. Those from `last_ack` on count as closed.
enum class TcpState : uint8_t {
  none,
  syn_sent,
  syn_recv,
  established,
  fin_wait1,
  fin_wait2,
  close_wait,
  last_ack,
  time_wait,
  closed
};
std::string_view name_of(TcpState state);

/// Follows one TCP connection, to tell which segments its ends take.
///
/// A passive sensor leaves out of the stream what the receiver would discard. Inline, a wrong guess would let
/// bytes through unseen, so doubtful data is either recorded like any other or dropped.
class Session {
 public:
  /// `is_expected`: the first packet answers a SYN that was seen.
  void follow(Step& step, bool is_expected);
  /// Whether the packet belongs to a new connection between the same ports.
  bool is_superseded_by(const decode::Packet& packet, Direction direction, const Settings& settings) const;
  void reverse();
  void abandon(TcpContext& context, Delivery& delivery);

  TcpState state() const { return is_reset_ ? TcpState::closed : state_; }
  bool is_open() const { return state_ >= TcpState::established; }
  bool is_two_sided() const { return sides_.items[0].is_known && sides_.items[1].is_known; }
  uint64_t size(Direction direction) const;

 private:
  /// One end, as a sender.
  struct Side {
    Stream stream;
    uint32_t highest = 0;     ///< after the furthest byte that it sent
    uint32_t window_end = 0;  ///< of the receiver's window
    uint32_t widest_window = 0;
    uint32_t claim = 0;  ///< how far it says it is, in a packet that was not believed
    uint32_t fin = 0;
    uint32_t timestamp = 0;  ///< 0 for none
    uint8_t scale = 0;       ///< of the windows that it advertises
    bool is_known : 1 = false;
    bool sent_syn : 1 = false;
    bool offers_scale : 1 = false;
    bool has_claim : 1 = false;
    bool sent_fin : 1 = false;
    bool fin_acknowledged : 1 = false;
  };

  // handshake.cpp
  void on_syn(Step& step);
  void on_syn_ack(Step& step);
  void on_late_syn(Step& step);
  void take_syn(Step& step);
  bool complete_handshake(Step& step);
  bool pick_up(Step& step);
  void join(Step& step);

  // session.cpp
  void on_reset(Step& step);
  void on_segment(Step& step);
  bool check_timestamp(Step& step);
  bool check_acknowledgment(Step& step);
  bool check_window(Step& step);
  void take_acknowledgment(Step& step);
  void take_data(Step& step, uint32_t sequence);
  void take_fin(Step& step);
  void advance_close(Step& step);
  static void reject(Step& step, Anomaly anomaly);

  Side& sender(const Step& step) { return sides_[step.tracked.direction]; }
  Side& receiver(const Step& step) { return sides_[opposite(step.tracked.direction)]; }
  /// Without both SYNs, the scale of the windows is unknown.
  bool knows_windows() const { return sides_.items[0].sent_syn && sides_.items[1].sent_syn; }

  PerDirection<Side> sides_;
  std::optional<uint32_t> late_syn_;  ///< the sequence number of a SYN that may start a new connection
  TcpState state_ = TcpState::none;
  bool is_reset_ = false;
  Direction reset_direction_ = Direction::to_server;
};

}  // namespace weir::flow
