#include "figures.h"

#include <fmt/format.h>

namespace weir::daemon {

std::string with_commas(uint64_t number) {
  std::string digits = std::to_string(number);
  for (size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string with_prefix(double number) {
  if (number < 999.5) return fmt::format("{:.0f} ", number);
  size_t power = 0;
  while (number >= 999.5 && power < 4) {
    number /= 1000;
    ++power;
  }
  return fmt::format("{:.3g} {}", number, " kMGT"[power]);
}

}  // namespace weir::daemon
