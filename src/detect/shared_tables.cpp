#include "shared_tables.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <mutex>

namespace weir::detect {
namespace {

using rules::Threshold;

/// Who something is kept for, and what: a rule's threshold, or a bit's name.
struct TableKey {
  Address first;
  Address second;
  uint64_t what = 0;
  uint32_t which = 0;

  friend bool operator==(const TableKey&, const TableKey&) = default;
  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const TableKey& key) {
    return Hash::combine(std::move(hash), key.first.high, key.first.low, key.second.high, key.second.low,
                         key.what, key.which);
  }
};

struct TableEntry {
  Timestamp expires;  ///< after this it may be forgotten
  Timestamp window_end = Timestamp::min();
  Timestamp limited_until = Timestamp::min();
  uint64_t count = 0;
  uint64_t next_alert = 0;
};

constexpr uint32_t kHostBit = ~0U;

TableKey pair_key(const Subject& subject) {
  const auto [low, high] = std::minmax(subject.source.address, subject.destination.address);
  return {low, high};
}

TableKey bit_key(rules::Scope scope, std::string_view name, const Subject& subject) {
  TableKey key =
      scope == rules::Scope::pair
          ? pair_key(subject)
          : TableKey{(scope == rules::Scope::source ? subject.source : subject.destination).address};
  key.what = std::hash<std::string_view>{}(name);
  key.which = kHostBit;
  return key;
}

TableKey threshold_key(const rules::Rule& rule, const Threshold& threshold, const Subject& subject) {
  TableKey key;
  switch (threshold.track) {
    case Threshold::Track::source: key.first = subject.source.address; break;
    case Threshold::Track::destination: key.first = subject.destination.address; break;
    case Threshold::Track::both:
    case Threshold::Track::either: key = pair_key(subject); break;
    case Threshold::Track::flow: key.first.low = subject.flow != nullptr ? subject.flow->id : 0; break;
    case Threshold::Track::rule: break;
  }
  key.what = uint64_t{rule.gid} << 32 | rule.sid;
  key.which = static_cast<uint32_t>(&threshold - rule.thresholds.data()) << 16 |
              static_cast<uint32_t>(threshold.type) << 8 | static_cast<uint32_t>(threshold.track);
  return key;
}

bool is_suppressed(const Threshold& threshold, const Subject& subject) {
  if (!threshold.addresses) return true;
  return (threshold.track != Threshold::Track::destination &&
          threshold.addresses->contains(subject.source.address)) ||
         (threshold.track != Threshold::Track::source &&
          threshold.addresses->contains(subject.destination.address));
}

void count_match(const Threshold& threshold, Timestamp now, TableEntry& entry, Admission& admission) {
  constexpr std::chrono::hours kBackoffMemory{24};
  const bool is_backoff = threshold.type == Threshold::Type::backoff;
  if (!is_backoff && now > entry.window_end) {
    entry.window_end = now + std::chrono::seconds(threshold.seconds);
    entry.count = 0;
  }
  ++entry.count;
  bool alerts = true;
  bool acts = true;
  switch (threshold.type) {
    case Threshold::Type::limit: alerts = entry.count <= threshold.count; break;
    case Threshold::Type::threshold:
      alerts = acts = entry.count >= threshold.count;
      if (alerts) entry.count = 0;
      break;
    case Threshold::Type::both:
      alerts = entry.count == threshold.count;
      acts = entry.count >= threshold.count;
      break;
    case Threshold::Type::detection_filter: alerts = acts = entry.count > threshold.count; break;
    case Threshold::Type::backoff:
      if (entry.next_alert == 0) entry.next_alert = threshold.count;
      acts = entry.count >= threshold.count;
      alerts = entry.count == entry.next_alert;
      if (alerts) entry.next_alert *= threshold.multiplier;
      break;
    case Threshold::Type::rate_filter:
      if (now > entry.limited_until && entry.count > threshold.count) {
        entry.limited_until = now + std::chrono::seconds(threshold.timeout);
      }
      if (now <= entry.limited_until) admission.action = threshold.new_action;
      break;
    case Threshold::Type::suppress: break;
  }
  entry.expires = is_backoff ? now + kBackoffMemory : std::max(entry.window_end, entry.limited_until);
  admission.alerts &= alerts;
  admission.acts &= acts;
}

}  // namespace

struct SharedState::Tables {
  // Twice an entry, for the room that a hash table keeps free.
  static constexpr size_t kEntrySize = 2 * (sizeof(TableKey) + sizeof(TableEntry));

  Tables(size_t memory, CounterRegistry& counters)
      : budget(counters, "thresholds", memory),
        charge(budget),
        evicted(counters.counter("detect.thresholds_evicted",
                                 "Thresholds and host bits forgotten early, for room")) {}

  TableEntry& entry(const TableKey& key, Timestamp now) {
    if (budget.exceeded()) make_room(now);
    TableEntry& found = entries[key];
    charge.resize(entries.size() * kEntrySize);
    return found;
  }

  /// Frees at least half of the table, so that a flood pays for a sweep only now and then.
  void make_room(Timestamp now) {
    std::vector<Timestamp> expiries;
    expiries.reserve(entries.size());
    for (const auto& [key, held] : entries) expiries.push_back(held.expires);
    const auto median = expiries.begin() + static_cast<ptrdiff_t>(expiries.size() / 2);
    std::nth_element(expiries.begin(), median, expiries.end());
    absl::erase_if(entries, [&](const auto& item) {
      const Timestamp expires = item.second.expires;
      if (expires >= now && expires <= *median) evicted.add();
      return expires < now || expires <= *median;
    });
  }

  std::mutex mutex;
  Budget budget;
  Charge charge;
  Counter& evicted;
  absl::flat_hash_map<TableKey, TableEntry> entries;
};

SharedState::SharedState(size_t memory, CounterRegistry& counters)
    : tables_(std::make_unique<Tables>(memory, counters)) {}
SharedState::~SharedState() = default;

Admission admit(SharedState& shared, const rules::Rule& rule, const Subject& subject) {
  Admission admission{.action = rule.action};
  for (const Threshold& threshold : rule.thresholds) {
    if (threshold.type == Threshold::Type::suppress && is_suppressed(threshold, subject)) {
      admission.alerts = false;
      return admission;
    }
  }
  SharedState::Tables& tables = shared.tables();
  const std::lock_guard lock(tables.mutex);
  for (const Threshold& threshold : rule.thresholds) {
    if (threshold.type == Threshold::Type::suppress || !admission.acts) continue;
    count_match(threshold, subject.time, tables.entry(threshold_key(rule, threshold, subject), subject.time),
                admission);
  }
  return admission;
}

bool host_bit_is_set(SharedState& shared, rules::Scope scope, std::string_view name, const Subject& subject) {
  SharedState::Tables& tables = shared.tables();
  const std::lock_guard lock(tables.mutex);
  const auto found = tables.entries.find(bit_key(scope, name, subject));
  return found != tables.entries.end() && found->second.count != 0 && subject.time <= found->second.expires;
}

void change_host_bit(SharedState& shared, const rules::BitChange& change, const Subject& subject) {
  using Change = rules::BitChange::Change;
  SharedState::Tables& tables = shared.tables();
  const std::lock_guard lock(tables.mutex);
  TableEntry& entry = tables.entry(bit_key(change.scope, change.name, subject), subject.time);
  const bool was_set = entry.count != 0 && subject.time <= entry.expires;
  entry.count = change.change == Change::set || (change.change == Change::toggle && !was_set) ? 1 : 0;
  entry.expires = entry.count != 0 ? subject.time + change.lifetime : subject.time;
}

}  // namespace weir::detect
