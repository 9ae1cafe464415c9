#pragma once

#include "weir/bitstream/sample.h"

namespace weir::bitstream {

/// Some frames of a sample, in the order of the input.
using Rows = std::vector<const Head*>;

/// Two fields side by side whose values change places in other frames: a source and a destination. Their
/// values tell who is talking, not what kind of frame it is.
struct Mirror {
  size_t at;                   ///< the first field's byte
  size_t width;                ///< of each
  std::vector<bool> answered;  ///< for each row, whether the swapped pair occurs

  size_t end() const { return at + 2 * width; }
};

/// Those that hold in most rows. They do not overlap.
std::vector<Mirror> find_mirrors(const Rows& rows);

}  // namespace weir::bitstream
