#pragma once

#include <absl/container/flat_hash_set.h>

#include "key.h"
#include "queue.h"
#include "session.h"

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

struct Entry : Flow {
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

/// Finds flows by key and by age. It owns them from insert() to remove().
class Table {
 public:
  /// With the table's slots, their growth and the allocator's header.
  static constexpr size_t kBytesPerFlow = sizeof(Entry) + 48;

  explicit Table(const Settings& settings);

  uint64_t hash(const Key& key) const { return hash_(key); }
  Entry* find(const Key& key, uint64_t hash) const {
    const auto found = entries_.find(Probe{key, hash});
    return found == entries_.end() ? nullptr : *found;
  }
  Entry& insert(std::unique_ptr<Entry> entry);
  std::unique_ptr<Entry> remove(Entry& entry);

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
  struct Hash {
    using is_transparent = void;
    size_t operator()(const Entry* entry) const { return entry->hash; }
    size_t operator()(const Probe& probe) const { return probe.hash; }
  };
  struct Equal {
    using is_transparent = void;
    bool operator()(const Entry* a, const Entry* b) const { return a == b; }
    bool operator()(const Entry* entry, const Probe& probe) const { return entry->matches(probe.key); }
  };

  void requeue(Entry& entry, Stage stage);
  Queue<Entry>& queue(Stage stage) { return queues_[static_cast<size_t>(stage)]; }
  Entry* oldest_in(Stage first, Stage last, const Flow* keep, const Flow* keep_too) const;

  KeyHash hash_;
  absl::flat_hash_set<Entry*, Hash, Equal> entries_;
  std::array<Queue<Entry>, kStages> queues_;
  std::array<Duration, kStages> timeouts_;
};

}  // namespace weir::flow
