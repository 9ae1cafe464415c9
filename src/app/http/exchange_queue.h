#pragma once

#include "http/exchange.h"

namespace weir::app::http {

/// A connection's open exchanges, oldest first. Responses pair with requests in that order. Finished ones
/// are logged, and their objects reused by all of a worker's flows.
class ExchangeQueue {
 public:
  explicit ExchangeQueue(Session& session) : session_(session) {}

  Exchange& open();
  size_t size() const { return open_.size(); }
  Exchange* oldest() const { return open_.empty() ? nullptr : open_.front().get(); }
  /// The oldest whose response has not begun; null if none.
  Exchange* unanswered() const;
  /// The newest, even if it is finished; null if none.
  Exchange* latest() const { return open_.empty() ? finished_.get() : open_.back().get(); }

  /// Ends one direction of an exchange. When both have ended, it leaves the queue.
  void end(Exchange& exchange, Direction direction);
  /// Counts what an exchange holds now.
  void recount(Exchange& exchange);
  size_t memory() const { return charged_ + open_.capacity() * sizeof(void*); }
  /// Lets go of the last finished exchange.
  void release();

 private:
  Session& session_;
  std::vector<std::unique_ptr<Exchange>> open_;
  std::unique_ptr<Exchange> finished_;  ///< kept for alerts from payload rules to describe
  size_t charged_ = 0;
};

}  // namespace weir::app::http
