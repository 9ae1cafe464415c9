#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace weir::daemon {

using SteadyTime = std::chrono::steady_clock::time_point;

inline SteadyTime steady_now() { return std::chrono::steady_clock::now(); }
inline double seconds_since(SteadyTime start) {
  return std::chrono::duration<double>(steady_now() - start).count();
}

/// "1,234,567"
std::string with_commas(uint64_t number);
/// "1.45 M", to go before a unit.
std::string with_prefix(double number);

}  // namespace weir::daemon
