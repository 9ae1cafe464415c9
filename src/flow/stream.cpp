#include "stream.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace weir::flow {
namespace {

/// How long, and with how much behind it, a hole is left open once it is unlikely to be filled.
struct Patience {
  Duration time;
  size_t bytes;
};
/// Acknowledged: only the capture's own reordering can fill it.
constexpr Patience kAcknowledged{std::chrono::milliseconds(100), 256 * kKiB};
/// The receiver is not seen: a retransmission takes a few timeouts at most.
constexpr Patience kUnanswered{std::chrono::seconds(3), kMiB};

constexpr int64_t kEverything = std::numeric_limits<int64_t>::max();

}  // namespace

void Stream::start(Step& step, Direction direction, uint32_t first) {
  direction_ = direction;
  discard_held(step.context);
  abandon(step.context, step.delivery);
  if (delivered_ != 0) disown(step, 0);
  first_ = first;
  if (!answered_) acknowledged_ = first;
}

void Stream::add(Step& step, uint32_t sequence) {
  const decode::Packet& packet = step.packet;
  const Settings& settings = step.context.settings;
  const Bytes bytes = packet.payload;
  const int64_t offset = offset_of(sequence);
  const int64_t end = offset + std::ssize(bytes);
  const bool is_plain =
      (packet.tcp.flags & (decode::tcp::kSyn | decode::tcp::kUrg)) == 0 && packet.missing == 0;
  if (is_plain && offset == delivered_ && backlog_ == nullptr && !finished_ && !step.context.keeps_history &&
      settings.depth == 0) [[likely]] {
    Chunk& chunk = step.delivery.chunks.emplace_back();
    chunk.data = bytes;
    chunk.direction = direction_;
    delivered_ = end;
    step.tracked.reassembled = true;
    return;
  }

  if (too_deep_) return;
  if (finished_ && end > delivered_) {
    // The FIN may have been made to miss the receiver, which would then take this uninspected.
    note(step.packet, "stream.data_after_fin");
    step.tracked.must_drop = settings.is_inline;
    return;
  }
  step.tracked.reassembled = offset >= vouched_from_;
  if (backlog_ != nullptr && !(check_overlap(step, offset, bytes) && make_room(step, offset, bytes.size()))) {
    step.tracked.reassembled = false;
    step.tracked.must_drop = true;
    return;
  }

  // The server may decline data on a SYN, and be sent other bytes in its place.
  const bool is_early = (packet.tcp.flags & decode::tcp::kSyn) != 0;
  if (end > delivered_) {
    only_early_data_ = is_early;
    if (is_early || step.context.keeps_history) backlog(step);
  }
  const size_t urgent_end = packet.tcp.urgent_pointer;
  if ((packet.tcp.flags & decode::tcp::kUrg) != 0 && settings.urgent == Urgent::out_of_band &&
      urgent_end > 0 && urgent_end <= bytes.size()) {
    add_run(step, offset, bytes.first(urgent_end - 1), false);
    add_run(step, offset + urgent_end - 1, bytes.subspan(urgent_end - 1, 1), true);
    add_run(step, offset + urgent_end, bytes.subspan(urgent_end), false);
  } else {
    add_run(step, offset, bytes, false);
  }
  if (offset > delivered_) step.context.out_of_order.add();
  drain(step.context, step.delivery);
  if (packet.missing != 0 && delivered_ == end) {
    skip_to(step.context, step.delivery, end + packet.missing);
    drain(step.context, step.delivery);
  }
  if (too_deep_) note(step.packet, "stream.reassembly_depth_reached");
  settle(step.context);
}

/// False if the packet must not pass.
bool Stream::check_overlap(Step& step, int64_t offset, Bytes bytes) {
  const bool rewrites = backlog_->history.differs(offset, bytes);
  if (!rewrites && backlog_->held.compare(offset, bytes) != Pieces::Overlap::different) return true;
  note(step.packet, "stream.reassembly_overlap_different_data");
  step.context.conflicts.add();
  if (step.context.settings.is_inline) {
    // Rules see what the receiver is left with: the bytes first seen.
    std::vector<uint8_t>& first_seen = step.delivery.storage.emplace_back(bytes.begin(), bytes.end());
    backlog_->history.overlay(offset, first_seen);
    backlog_->held.overlay(offset, first_seen);
    step.packet.payload = first_seen;
    return false;
  }
  if (rewrites && only_early_data_ && offset >= 0) {
    disown(step, offset);
  } else {
    // Which version the receiver takes is unknown, so the one that loses here is inspected as a packet.
    step.tracked.reassembled = false;
  }
  return true;
}

/// False if the packet must not pass.
bool Stream::make_room(Step& step, int64_t offset, size_t size) {
  TcpContext& context = step.context;
  if (offset + static_cast<int64_t>(size) <= delivered_ || backlog_->size() + size <= context.max_backlog)
    return true;
  const bool is_strict = context.settings.is_inline && answered_;
  // Refusing what fills a hole would stall the connection for good.
  if (offset <= delivered_ && backlog_->history.size() <= context.max_backlog / 2) return true;
  note(step.packet, "stream.reassembly_insert_limit");
  context.over_limit.add();
  if (is_strict) return false;
  backlog_->history.clear();
  while (offset > delivered_ && !backlog_->held.empty() && backlog_->size() + size > context.max_backlog) {
    give_up_before(step, backlog_->held.first_offset());
    backlog_->history.clear();
  }
  vouched_from_ = delivered_;
  step.tracked.reassembled = offset >= delivered_;
  return true;
}

void Stream::set_aside(Step& step, uint32_t sequence) {
  const Bytes bytes = step.packet.payload;
  if (backlog(step).size() + bytes.size() <= step.context.max_backlog)
    backlog_->held.insert(offset_of(sequence), bytes);
  settle(step.context);
}

void Stream::discard_held(TcpContext& context) {
  if (backlog_ != nullptr) backlog_->held.clear();
  settle(context);
}

void Stream::add_run(Step& step, int64_t offset, Bytes bytes, bool urgent) {
  if (bytes.empty() || offset + std::ssize(bytes) <= delivered_) return;
  if (offset > delivered_) return backlog(step).held.insert(offset, bytes, urgent);
  deliver(step.context, step.delivery, bytes.subspan(delivered_ - offset), urgent);
}

void Stream::deliver(TcpContext& context, Delivery& delivery, Bytes bytes, bool urgent) {
  if (too_deep_) return;
  if (const int64_t depth = context.settings.depth; depth != 0 && delivered_ + std::ssize(bytes) > depth) {
    bytes = bytes.first(std::max<int64_t>(depth - delivered_, 0));
    too_deep_ = true;
    context.too_deep.add();
  }
  if (backlog_ != nullptr) {
    if (context.keeps_history || only_early_data_) backlog_->history.append(delivered_, bytes);
    backlog_->hopeless_since.reset();
    context.pool.note_progress(*backlog_);
  }
  delivered_ += std::ssize(bytes);
  if (urgent) bytes = {};
  if (bytes.empty() && !too_deep_) return;
  std::vector<Chunk>& chunks = delivery.chunks;
  const bool follows_gap =
      !chunks.empty() && chunks.back().direction == direction_ && chunks.back().data.empty();
  if (!follows_gap) chunks.emplace_back().direction = direction_;
  chunks.back().data = bytes;
  chunks.back().last = too_deep_;
}

void Stream::drain(TcpContext& context, Delivery& delivery) {
  while (backlog_ != nullptr && !backlog_->held.empty() &&
         (backlog_->held.first_offset() <= delivered_ || too_deep_)) {
    const size_t stale = too_deep_ ? kEverything : delivered_ - backlog_->held.first_offset();
    Pieces::Piece piece = backlog_->held.take_first();
    if (stale >= piece.bytes.size()) continue;
    const Bytes bytes = delivery.storage.emplace_back(std::move(piece.bytes));
    deliver(context, delivery, bytes.subspan(stale), piece.urgent);
  }
}

void Stream::skip_to(TcpContext& context, Delivery& delivery, int64_t offset) {
  if (offset <= delivered_ || too_deep_) return;
  delivery.chunks.push_back({.gap = static_cast<uint64_t>(offset - delivered_), .direction = direction_});
  vouched_from_ = delivered_ = offset;
  context.gaps.add();
}

/// Gives up each hole that ends at or before `offset`.
void Stream::give_up_before(Step& step, int64_t offset) {
  while (backlog_ != nullptr && !backlog_->held.empty() && backlog_->held.first_offset() <= offset) {
    note(step.packet, "stream.reassembly_seq_gap");
    skip_to(step.context, step.delivery, backlog_->held.first_offset());
    drain(step.context, step.delivery);
  }
}

/// Goes back to `offset`, and tells the parsers that what follows does not continue what they had.
void Stream::disown(Step& step, int64_t offset) {
  step.delivery.chunks.push_back(
      {.gap = static_cast<uint64_t>(delivered_ - offset), .direction = direction_});
  if (backlog_ != nullptr) backlog_->history.clear();
  delivered_ = offset;
  vouched_from_ = std::min(vouched_from_, offset);
}

void Stream::review(Step& step, bool is_urgent) {
  if (backlog_ == nullptr) return;
  const int64_t given_up = answered_ ? offset_of(acknowledged_) : kEverything;
  if (const Pieces& held = backlog_->held; !held.empty() && held.first_offset() <= given_up) {
    const Patience patience = answered_ ? kAcknowledged : kUnanswered;
    if (!backlog_->hopeless_since) backlog_->hopeless_since = step.now;
    if ((answered_ && (is_urgent || step.context.settings.is_inline)) || held.size() > patience.bytes ||
        step.now - *backlog_->hopeless_since >= patience.time) {
      give_up_before(step, given_up);
    }
  }
  if (answered_) {
    backlog_->history.forget_before(given_up);
  } else if (backlog_->history.size() > kAcknowledged.bytes) {
    vouched_from_ = delivered_ - kAcknowledged.bytes;
    backlog_->history.forget_before(vouched_from_);
  }
  settle(step.context);
}

void Stream::finish(Step& step, uint32_t sequence) {
  if (finished_) return;
  finished_ = true;
  if (too_deep_) return;
  const int64_t end = offset_of(sequence);
  give_up_before(step, end - 1);
  discard_held(step.context);
  if (too_deep_) return;
  if (end > delivered_) note(step.packet, "stream.reassembly_seq_gap");
  skip_to(step.context, step.delivery, end);
  std::vector<Chunk>& chunks = step.delivery.chunks;
  if (chunks.empty() || chunks.back().direction != direction_) chunks.push_back({.direction = direction_});
  chunks.back().last = true;
}

void Stream::abandon(TcpContext& context, Delivery& delivery) {
  if (backlog_ == nullptr) return;
  while (!backlog_->held.empty()) {
    skip_to(context, delivery, backlog_->held.first_offset());
    drain(context, delivery);
  }
  backlog_->history.clear();
  settle(context);
}

void Stream::settle(TcpContext& context) {
  if (backlog_ == nullptr) return;
  if (backlog_->size() == 0 || too_deep_) return context.pool.release(std::exchange(backlog_, nullptr));
  BacklogPool::account(*backlog_);
}

Backlog& Stream::backlog(Step& step) {
  if (backlog_ == nullptr) backlog_ = step.context.pool.acquire(*step.tracked.flow);
  return *backlog_;
}

}  // namespace weir::flow
