#pragma once

#include <cstddef>
#include <string_view>

#include "weir/base/counters.h"

namespace weir {

/// The bytes that one pool of one thread may hold. Shows as memory.NAME.used, .limit and .refused.
class Budget {
 public:
  Budget(CounterRegistry& counters, std::string_view name, size_t limit);
  Budget(const Budget&) = delete;
  Budget& operator=(const Budget&) = delete;

  /// Counts a refusal and returns false if `bytes` more would pass the limit.
  [[nodiscard]] bool try_reserve(size_t bytes) {
    if (used() + bytes > limit_) [[unlikely]] {
      refused_.add();
      return false;
    }
    used_.add(bytes);
    return true;
  }
  /// For memory that is already held; the owner evicts while exceeded().
  void reserve(size_t bytes) { used_.add(bytes); }
  void release(size_t bytes) { used_.subtract(bytes); }

  bool exceeded() const { return used() > limit_; }
  size_t used() const { return used_.value(); }
  size_t limit() const { return limit_; }

 private:
  size_t limit_;
  Counter& used_;
  Counter& refused_;
};

/// One object's share of a Budget, returned when the object goes.
class Charge {
 public:
  explicit Charge(Budget& budget) : budget_(budget) {}
  Charge(const Charge&) = delete;
  Charge& operator=(const Charge&) = delete;
  ~Charge() { budget_.release(bytes_); }

  /// Changes nothing and returns false if the budget cannot take the growth.
  [[nodiscard]] bool try_resize(size_t bytes) {
    if (bytes <= bytes_) {
      budget_.release(bytes_ - bytes);
    } else if (!budget_.try_reserve(bytes - bytes_)) {
      return false;
    }
    bytes_ = bytes;
    return true;
  }
  void resize(size_t bytes) {
    budget_.release(bytes_);
    budget_.reserve(bytes);
    bytes_ = bytes;
  }
  size_t bytes() const { return bytes_; }

 private:
  Budget& budget_;
  size_t bytes_ = 0;
};

}  // namespace weir
