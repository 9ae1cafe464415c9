#pragma once

#include "cam.h"
#include "tokens.h"

namespace weir::match {

/// Both edges of a back-reference are scanned in whole blocks, so a shorter one leaves nothing to skip.
inline constexpr uint32_t kShortestSkipped = 96;

struct CoinWorkspace {
  /// The anchors that start in [begin, end) are those `distance` bytes earlier.
  struct Copy {
    uint32_t begin;
    uint32_t end;
    uint32_t distance;
  };

  std::vector<TextRange> scanned;
  std::vector<Copy> copies;
  std::vector<AnchorHit> found;
  std::vector<AnchorHit> sorted;
  std::vector<uint32_t> cells;
};

}  // namespace weir::match
