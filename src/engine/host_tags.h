#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "weir/base/counters.h"
#include "weir/decode/packet.h"
#include "weir/rules/conditions.h"

namespace weir::engine {

/// What is left of one `tag`.
class Allowance {
 public:
  Allowance() = default;
  Allowance(const rules::Tag& tag, Timestamp now);

  /// Whether a frame of that size is still to be saved.
  bool take(Timestamp now, size_t bytes);
  bool is_spent() const { return left_ == 0; }

 private:
  rules::Tag::Unit unit_ = rules::Tag::Unit::packets;
  uint64_t left_ = 0;
  Timestamp until_;
};

/// The hosts whose packets a `tag` asks for. Every worker may see them. Thread-safe.
class HostTags {
 public:
  static constexpr size_t kMostHosts = 64;

  explicit HostTags(CounterRegistry& counters)
      : displaced_(
            counters.counter("detect.tags_displaced", "Tagged hosts forgotten to make room for another")) {}

  void add(const Address& host, const Allowance& allowance);
  bool take(const decode::Packet& packet) {
    return any_.load(std::memory_order_relaxed) && take_locked(packet);
  }

 private:
  bool take_locked(const decode::Packet& packet);

  std::atomic<bool> any_{false};
  std::mutex mutex_;
  std::vector<std::pair<Address, Allowance>> hosts_;
  Counter& displaced_;
};

}  // namespace weir::engine
