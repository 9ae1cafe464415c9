#pragma once

#include "anomalies.h"
#include "backlog.h"
#include "weir/flow/tracker.h"

namespace weir::flow {

/// Sequence numbers wrap (RFC 9293, 3.4).
inline int32_t distance(uint32_t from, uint32_t to) { return static_cast<int32_t>(to - from); }
inline bool is_after(uint32_t a, uint32_t b) { return distance(b, a) > 0; }

/// What one worker's TCP connections share.
struct TcpContext {
  const Settings& settings;
  Budget& budget;
  CounterRegistry& counters;
  BacklogPool pool{budget};
  /// A share small enough that ending other flows always makes room for one flow's two directions.
  size_t max_backlog = std::min<size_t>(settings.max_backlog, budget.limit() / 8);
  bool keeps_history = settings.is_inline || settings.check_overlaps;

  Counter& sessions = counters.counter("tcp.sessions", "TCP connections followed");
  Counter& pickups =
      counters.counter("tcp.midstream_pickups", "Connections followed without their handshake");
  Counter& one_sided = counters.counter("tcp.one_sided", "Connections of which only one direction was seen");
  Counter& no_session =
      counters.counter("tcp.no_session", "Segments outside any connection that is followed");
  Counter& bad_checksums = counters.counter("tcp.invalid_checksum", "Segments with a bad checksum");
  Counter& rejected = counters.counter("tcp.rejected", "Segments that do not fit their connection");
  Counter& out_of_order = counters.counter("tcp.out_of_order", "Segments kept behind a hole");
  Counter& gaps = counters.counter("tcp.reassembly_gap", "Holes given up");
  Counter& conflicts = counters.counter("tcp.overlap_diff_data", "Segments that contradict earlier ones");
  Counter& over_limit = counters.counter("tcp.backlog_limit", "Segments that came to a full backlog");
  Counter& too_deep =
      counters.counter("tcp.stream_depth_reached", "Streams longer than the reassembly depth");
};

/// Chunks, and the bytes of those that do not lie in a packet.
struct Delivery {
  std::vector<Chunk> chunks;
  std::vector<std::vector<uint8_t>> storage;
};

/// One packet's way through its connection.
struct Step {
  TcpContext& context;
  decode::Packet& packet;
  Tracked& tracked;
  Delivery& delivery;
  Timestamp now;
};

/// Puts one direction's segments in order. The session decides which of them count.
///
/// Inline, every byte that is forwarded is first recorded: delivered bytes until they are acknowledged, the
/// others until their hole is filled. So the receiver can be given only one version of each byte, and nothing
/// behind a hole reaches its application before the packet that fills the hole has been judged.
class Stream {
 public:
  /// `first` is the sequence number of the first byte. Whatever was delivered before is disowned by a gap.
  void start(Step& step, Direction direction, uint32_t first);
  void set_direction(Direction direction) { direction_ = direction; }

  uint32_t first() const { return first_; }
  uint32_t next() const { return first_ + delivered_; }
  uint32_t acknowledged() const { return acknowledged_; }
  int64_t offset_of(uint32_t sequence) const { return delivered_ + distance(next(), sequence); }
  bool has_backlog() const { return backlog_ != nullptr; }
  /// Whether the receiver's packets are seen, so that acknowledgments can be waited for.
  bool is_answered() const { return answered_; }

  /// Takes the payload of the step's packet.
  void add(Step& step, uint32_t sequence);
  /// Keeps the payload of the step's packet undelivered, even if it is in order, until drain() or
  /// discard_held().
  void set_aside(Step& step, uint32_t sequence);
  /// Delivers what is held and has no hole before it.
  void drain(TcpContext& context, Delivery& delivery);
  void discard_held(TcpContext& context);
  void acknowledge(uint32_t sequence) {
    if (!answered_ || is_after(sequence, acknowledged_)) acknowledged_ = sequence;
    answered_ = true;
  }
  /// Forgets what is acknowledged and gives up the holes that will not be filled. Unless `is_urgent`, a
  /// passive sensor waits a moment more, since an ACK may be captured before its data.
  void review(Step& step, bool is_urgent);
  /// Delivers what lies before the FIN at `sequence`, and then the end.
  void finish(Step& step, uint32_t sequence);
  /// Delivers all that is held, and frees the backlog.
  void abandon(TcpContext& context, Delivery& delivery);

 private:
  void add_run(Step& step, int64_t offset, Bytes bytes, bool urgent);
  bool check_overlap(Step& step, int64_t offset, Bytes bytes);
  bool make_room(Step& step, int64_t offset, size_t size);
  void deliver(TcpContext& context, Delivery& delivery, Bytes bytes, bool urgent);
  void skip_to(TcpContext& context, Delivery& delivery, int64_t offset);
  void give_up_before(Step& step, int64_t offset);
  void disown(Step& step, int64_t offset);
  void settle(TcpContext& context);
  Backlog& backlog(Step& step);

  int64_t delivered_ = 0;
  int64_t vouched_from_ = 0;  ///< what lies before this may not have been inspected
  Backlog* backlog_ = nullptr;
  uint32_t first_ = 0;
  uint32_t acknowledged_ = 0;
  Direction direction_ = Direction::to_server;
  bool answered_ = false;
  bool finished_ = false;
  bool too_deep_ = false;
  bool only_early_data_ = false;  ///< all that was delivered came on the SYN
};

}  // namespace weir::flow
