#include "backlog.h"

#include <algorithm>

namespace weir::flow {

void History::append(int64_t offset, Bytes bytes) {
  if (size() == 0 || offset != start_ + static_cast<int64_t>(size())) {
    clear();
    start_ = offset;
  } else if (bytes_.size() + bytes.size() > bytes_.capacity() && head_ >= size() / 2) {
    // Only once enough has been forgotten to pay for the move.
    bytes_.erase(bytes_.begin(), bytes_.begin() + head_);
    head_ = 0;
  }
  bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
}

void History::forget_before(int64_t offset) {
  const int64_t count = std::clamp<int64_t>(offset - start_, 0, size());
  head_ += count;
  start_ += count;
}

Backlog* BacklogPool::acquire(Flow& owner) {
  if (spares_.empty()) spares_.push_back(std::make_unique<Backlog>(budget_));
  Backlog* backlog = spares_.back().release();
  spares_.pop_back();
  backlog->owner = &owner;
  in_use_.push(*backlog);
  return backlog;
}

void BacklogPool::release(Backlog* backlog) {
  constexpr size_t kMaxSpares = 32;
  std::unique_ptr<Backlog> spare(backlog);
  in_use_.remove(*spare);
  if (spares_.size() == kMaxSpares || budget_.used() > budget_.limit() / 2) return;
  spare->held.clear();
  spare->history.clear();
  spare->hopeless_since.reset();
  account(*spare);
  spares_.push_back(std::move(spare));
}

void BacklogPool::account(Backlog& backlog) {
  backlog.charge.resize(sizeof backlog + backlog.held.footprint() + backlog.history.footprint());
}

Flow* BacklogPool::choose_victim(const Flow* keep) {
  spares_.clear();
  if (!budget_.exceeded()) return nullptr;
  for (const Backlog* each = in_use_.oldest(); each != nullptr; each = each->links.newer) {
    if (each->owner != keep) return each->owner;
  }
  return nullptr;
}

}  // namespace weir::flow
