#pragma once

#include <cstdint>

namespace weir::rules {

/// A test of one unsigned number.
struct Comparison {
  enum class Kind : uint8_t {
    within,      ///< low <= n <= high: also =, <, <=, > and >=
    outside,     ///< its negation
    mask_equal,  ///< (n & high) == low
    mask_differs
  };

  uint64_t low = 0;
  uint64_t high = 0;
  Kind kind = Kind::within;

  constexpr bool holds(uint64_t n) const {
    switch (kind) {
      case Kind::within: return low <= n && n <= high;
      case Kind::outside: return n < low || high < n;
      case Kind::mask_equal: return (n & high) == low;
      case Kind::mask_differs: return (n & high) != low;
    }
    return false;
  }
};

}  // namespace weir::rules
