#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace weir {

/// A number that one thread changes and any thread reads. A change costs what a plain add does.
class Counter {
 public:
  void add(uint64_t amount = 1) { set(value() + amount); }
  void subtract(uint64_t amount = 1) { set(value() - amount); }
  void set(uint64_t value) { value_.store(value, std::memory_order_relaxed); }
  uint64_t value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<uint64_t> value_{0};
};

struct CounterReading {
  std::string name;  ///< dotted, as in EVE's stats record: "decoder.pkts"
  std::string help;
  bool is_gauge = false;
  uint64_t value = 0;
};

/// Owns every counter of a process. Each call to counter() or gauge() makes a new cell for one writer, which
/// lives as long as the registry; cells of one name are summed when read. Thread-safe.
class CounterRegistry {
 public:
  CounterRegistry();
  ~CounterRegistry();

  Counter& counter(std::string_view name, std::string_view help);
  Counter& gauge(std::string_view name, std::string_view help);

  /// Sorted by name.
  std::vector<CounterReading> read() const;
  /// Zero for an unknown name.
  uint64_t value(std::string_view name) const;

 private:
  struct Cells;
  std::unique_ptr<Cells> cells_;
};

}  // namespace weir
