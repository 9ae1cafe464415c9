#pragma once

#include <span>

#include "cam_filter.h"

namespace weir::match {

/// The bytes of a literal that the dense filter tests, with case folded.
struct DenseWindow {
  uint8_t width = 0;
  std::array<uint8_t, DenseFilter::kWidth> bytes{};

  friend bool operator==(const DenseWindow&, const DenseWindow&) = default;
  friend bool operator<(const DenseWindow& a, const DenseWindow& b) {
    return a.width != b.width ? a.width < b.width
                              : std::memcmp(a.bytes.data(), b.bytes.data(), a.bytes.size()) < 0;
  }
};

/// Returns the width of the windows in each column. Reorders `windows`.
std::array<uint8_t, DenseFilter::kColumns> build_dense_filter(std::span<DenseWindow> windows, Isa isa,
                                                              DenseFilter& filter);

}  // namespace weir::match
