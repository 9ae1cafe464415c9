#pragma once

#include <absl/container/flat_hash_set.h>

#include "key.h"
#include "queue.h"
#include "session.h"
#include "slab.h"

namespace weir::flow {

/// Flows with one timeout. Each stage is a queue by age, so timeouts and evictions look only at the heads.
enum class Stage : uint8_t {
  tcp_closed,
  // Unanswered: what a flood with forged addresses makes.
  tcp_new,
  udp_new,
  icmp_new,
  other_new,
  tcp_one_sided,
  tcp_established,
  udp_established,
  icmp_established,
  other_established
};
inline constexpr size_t kStages = 10;

struct alignas(64) Entry : Flow {
  uint64_t scope = 0;
  uint64_t hash = 0;
  uint32_t detail = 0;
  Stage stage = Stage::tcp_new;
  PerDirection<bool> seen;
  Timestamp queued;  ///< `last`, when it took its place in the queue
  Links<Entry> links;
  Session session;

  bool matches(const Key& key) const {
    return scope == key.scope && detail == key.detail &&
           ((client == key.one && server == key.other) || (client == key.other && server == key.one));
  }
};

inline void prefetch_bytes(const void* start, size_t size) {
#pragma GCC unroll 8
  for (size_t at = 0; at < size; at += 64) __builtin_prefetch(static_cast<const char*>(start) + at);
}

/// Finds flows by key and by age. It owns them from create() to destroy().
class Table {
 public:
  /// With the index's slots, at their emptiest while it grows.
  static constexpr size_t kBytesPerFlow = sizeof(Entry) + 32;

  explicit Table(const Settings& settings);

  uint64_t hash(const Key& key) const { return hash_(key); }
  Entry* find(const Key& key, uint64_t hash) const {
    const auto found = entries_.find(Probe{key, hash});
    return found == entries_.end() ? nullptr : *found;
  }
  void prefetch_slot(uint64_t hash) const { entries_.prefetch(Guess{hash}); }
  /// The entry that most likely has this hash, found without reading it.
  const Entry* guess(uint64_t hash) const {
    const auto found = entries_.find(Guess{hash});
    return found == entries_.end() ? nullptr : *found;
  }

  /// Null if the system has no memory.
  Entry* create() { return slab_.create(); }
  void insert(Entry& entry);
  void remove(Entry& entry);
  void destroy(Entry& entry) { slab_.destroy(entry); }

  /// After each packet. A busy flow moves once a second, since moving touches its neighbours' memory.
  void touch(Entry& entry, Stage stage) {
    if (stage != entry.stage || entry.last - entry.queued >= kRequeueAfter) requeue(entry, stage);
  }
  bool has_timed_out(const Entry& entry, Timestamp now) const {
    return now - entry.last >= timeouts_[static_cast<size_t>(entry.stage)];
  }

  Entry* find_idle(Timestamp now) const;
  Entry* oldest() const;
  /// The flow whose loss hurts least, other than the two given. Half-open TCP flows come last if
  /// `for_attachment`.
  Entry* find_victim(const Flow* keep, const Flow* keep_too, bool for_attachment) const;

 private:
  static constexpr Duration kRequeueAfter = std::chrono::seconds(1);

  struct Probe {
    const Key& key;
    uint64_t hash;
  };
  struct Guess {
    uint64_t hash;
  };
  struct Hash {
    using is_transparent = void;
    size_t operator()(const Entry* entry) const { return entry->hash; }
    size_t operator()(const Probe& probe) const { return probe.hash; }
    size_t operator()(const Guess& guess) const { return guess.hash; }
  };
  struct Equal {
    using is_transparent = void;
    bool operator()(const Entry* a, const Entry* b) const { return a == b; }
    bool operator()(const Entry* /*entry*/, const Guess& /*guess*/) const { return true; }
    bool operator()(const Entry* entry, const Probe& probe) const {
      // It is nearly always the one, and its cache lines are then fetched together instead of one by one.
      prefetch_bytes(entry, sizeof *entry);
      return entry->matches(probe.key);
    }
  };

  void requeue(Entry& entry, Stage stage);
  Queue<Entry>& queue(Stage stage) { return queues_[static_cast<size_t>(stage)]; }
  Entry* oldest_in(Stage first, Stage last, const Flow* keep, const Flow* keep_too) const;

  KeyHash hash_;
  Slab<Entry> slab_;
  absl::flat_hash_set<Entry*, Hash, Equal> entries_;
  std::array<Queue<Entry>, kStages> queues_;
  std::array<Duration, kStages> timeouts_;
};

}  // namespace weir::flow
