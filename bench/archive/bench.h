#pragma once

#include <chrono>

#include "weir/archive/query.h"

namespace weir::archive {

template <typename Work>
double seconds_for(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Prints a table row for each kind of bitmap, over the archive's rows in the order they are stored.
void compare_bitmaps(const Archive& archive, std::string_view label);

}  // namespace weir::archive
