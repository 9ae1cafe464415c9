#pragma once

#include <memory>
#include <optional>

#include "pieces.h"
#include "queue.h"
#include "weir/base/budget.h"
#include "weir/flow/flow.h"

namespace weir::flow {

/// The bytes of a stream that were delivered and are not yet acknowledged, so that they may be sent again.
class History {
 public:
  size_t size() const { return bytes_.size() - head_; }
  size_t footprint() const { return bytes_.capacity(); }
  bool differs(int64_t offset, Bytes bytes) const {
    return runs_differ(start_, Bytes(bytes_).subspan(head_), offset, bytes);
  }

  void overlay(int64_t offset, MutableBytes bytes) const {
    overlay_run(start_, Bytes(bytes_).subspan(head_), offset, bytes);
  }

  /// Starts afresh unless `bytes` follow those it has.
  void append(int64_t offset, Bytes bytes);
  void forget_before(int64_t offset);
  void clear() {
    bytes_.clear();
    head_ = 0;
  }

 private:
  std::vector<uint8_t> bytes_;
  size_t head_ = 0;
  int64_t start_ = 0;  ///< the offset of bytes_[head_]
};

/// What one direction of a stream keeps. Most have nothing to keep, and so no Backlog.
struct Backlog {
  explicit Backlog(Budget& budget) : charge(budget) {}

  size_t size() const { return held.footprint() + history.size(); }

  Pieces held;
  History history;
  std::optional<Timestamp> hopeless_since;  ///< when the first hole was found unlikely to be filled
  Flow* owner = nullptr;
  Charge charge;
  Links<Backlog> links;
};

/// Owns the backlogs of one worker. It reuses a few, so that requests and replies in turn allocate nothing.
class BacklogPool {
 public:
  explicit BacklogPool(Budget& budget) : budget_(budget) {}

  Backlog* acquire(Flow& owner);
  void release(Backlog* backlog);
  /// Charges the budget, which may then be exceeded.
  static void account(Backlog& backlog);
  void note_progress(Backlog& backlog) { in_use_.renew(backlog); }

  /// While the budget is exceeded, the flow to end: the one, other than `keep`, that has been stuck longest.
  Flow* over_budget(const Flow* keep) { return budget_.exceeded() ? choose_victim(keep) : nullptr; }

 private:
  Flow* choose_victim(const Flow* keep);

  Budget& budget_;
  Queue<Backlog> in_use_;
  std::vector<std::unique_ptr<Backlog>> spares_;
};

}  // namespace weir::flow
