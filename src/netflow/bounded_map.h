#pragma once

#include <list>
#include <map>

#include "weir/base/budget.h"

namespace weir::netflow {

/// A map within a budget, for keys that strangers choose. It is a segmented LRU: an entry is on probation
/// until it is used, and those on probation go first, so a flood of new keys cannot push out the ones at
/// work. Being a tree, it has no hash to attack.
template <typename Key, typename Value>
class BoundedMap {
 public:
  BoundedMap(Budget& budget, Counter& evicted) : budget_(budget), evicted_(evicted) {}

  Value* peek(const Key& key) {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : &found->second->value;
  }

  Value* use(const Key& key) {
    const auto found = index_.find(key);
    if (found == index_.end()) return nullptr;
    Entry& entry = *found->second;
    proven_.splice(proven_.end(), entry.proven ? proven_ : probation_, found->second);
    if (!entry.proven) probation_bytes_ -= entry.bytes;
    entry.proven = true;
    return &entry.value;
  }

  /// The least key that is not below `key`, or null.
  const Key* first_from(const Key& key) const {
    const auto found = index_.lower_bound(key);
    return found == index_.end() ? nullptr : &found->first;
  }

  /// The key must be there.
  void remove(const Key& key) { erase(index_.at(key)); }

  /// Adds or replaces. `heap_bytes` is what the value holds beyond its own size.
  Value& put(const Key& key, Value value, size_t heap_bytes = 0) {
    const auto found = index_.find(key);
    const bool proven = found != index_.end() && found->second->proven;
    if (found != index_.end()) erase(found->second);
    const size_t bytes = kNodeBytes + heap_bytes;
    while (budget_.used() + bytes > budget_.limit() && !index_.empty()) {
      // Probation keeps a quarter, or old entries would leave a new exporter room for only its last template.
      erase(proven_.empty() || probation_bytes_ > budget_.limit() / 4 ? probation_.begin() : proven_.begin());
      evicted_.add();
    }
    budget_.reserve(bytes);
    if (!proven) probation_bytes_ += bytes;
    Entries& entries = proven ? proven_ : probation_;
    return (index_[key] = entries.insert(entries.end(), {key, std::move(value), bytes, proven}))->value;
  }

  /// In the order of eviction.
  template <typename Visit>
  void for_each(Visit visit) const {
    for (const Entries* entries : {&probation_, &proven_}) {
      for (const Entry& entry : *entries) visit(entry.key, entry.value);
    }
  }

 private:
  struct Entry {
    Key key;
    Value value;
    size_t bytes;
    bool proven;
  };
  using Entries = std::list<Entry>;
  static constexpr size_t kNodeBytes = sizeof(Entry) + sizeof(Key) + 96;

  void erase(typename Entries::iterator entry) {
    budget_.release(entry->bytes);
    if (!entry->proven) probation_bytes_ -= entry->bytes;
    index_.erase(entry->key);
    (entry->proven ? proven_ : probation_).erase(entry);
  }

  Budget& budget_;
  Counter& evicted_;
  std::map<Key, typename Entries::iterator> index_;
  Entries probation_;
  Entries proven_;
  size_t probation_bytes_ = 0;
};

}  // namespace weir::netflow
