#pragma once

#include "segment.h"

namespace weir::archive {

/// The rows of a segment that may pass a filter, in COMPAX2.
struct Candidates {
  Bitmap rows;
  bool exact = true;  ///< all of them do, so no block need be opened to know it
};

/// False if no row with its times in `span` passes.
bool may_match(const Filter& filter, TimeRange span);

/// Answers as much of the filter as the segment's directory and bitmaps can. Throws Damage.
Candidates find_candidates(const Filter& filter, Segment& segment);
/// What is known without them.
Candidates every_row(const Segment& segment);

}  // namespace weir::archive
