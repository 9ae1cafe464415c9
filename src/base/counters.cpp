#include "weir/base/counters.h"

#include <forward_list>
#include <map>
#include <mutex>

#include "weir/base/budget.h"

namespace weir {

struct CounterRegistry::Cells {
  // A cache line each, or two workers' cells of one name would share one.
  struct alignas(64) Cell {
    Counter counter;
  };
  struct Entry {
    std::string help;
    bool is_gauge = false;
    std::forward_list<Cell> cells;

    uint64_t sum() const {
      uint64_t total = 0;
      for (const Cell& cell : cells) total += cell.counter.value();
      return total;
    }
  };

  Counter& add(std::string_view name, std::string_view help, bool is_gauge) {
    const std::lock_guard lock(mutex);
    Entry& entry = entries[std::string(name)];
    entry.help = help;
    entry.is_gauge = is_gauge;
    return entry.cells.emplace_front().counter;
  }

  std::mutex mutex;
  std::map<std::string, Entry, std::less<>> entries;
};

CounterRegistry::CounterRegistry() : cells_(std::make_unique<Cells>()) {}
CounterRegistry::~CounterRegistry() = default;

Counter& CounterRegistry::counter(std::string_view name, std::string_view help) {
  return cells_->add(name, help, false);
}

Counter& CounterRegistry::gauge(std::string_view name, std::string_view help) {
  return cells_->add(name, help, true);
}

std::vector<CounterReading> CounterRegistry::read() const {
  const std::lock_guard lock(cells_->mutex);
  std::vector<CounterReading> readings;
  readings.reserve(cells_->entries.size());
  for (const auto& [name, entry] : cells_->entries) {
    readings.push_back({name, entry.help, entry.is_gauge, entry.sum()});
  }
  return readings;
}

uint64_t CounterRegistry::value(std::string_view name) const {
  const std::lock_guard lock(cells_->mutex);
  const auto found = cells_->entries.find(name);
  return found == cells_->entries.end() ? 0 : found->second.sum();
}

Budget::Budget(CounterRegistry& counters, std::string_view name, size_t limit)
    : limit_(limit),
      used_(counters.gauge("memory." + std::string(name) + ".used", "Bytes that the pool holds")),
      refused_(
          counters.counter("memory." + std::string(name) + ".refused", "Requests that the pool refused")) {
  counters.gauge("memory." + std::string(name) + ".limit", "Bytes that the pool may hold").set(limit);
}

}  // namespace weir
