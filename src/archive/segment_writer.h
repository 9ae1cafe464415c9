#pragma once

#include "alert_pages.h"
#include "row_buffer.h"
#include "weir/base/function_ref.h"

namespace weir::archive {

struct SegmentContent {
  const RowBuffer& rows;
  uint32_t first_row = 0;
  uint32_t row_count = 0;
  std::span<const AlertPage> pages;  ///< of exactly these rows, if they are alerts
  Codec codec = Codec::zstd;
  /// False for a journal's frame, which has no index and no spare directory.
  bool sealed = true;
  BitmapCode bitmaps = BitmapCode::compax2;
  /// Every row of the buffer, in the order to store them; empty to keep their own.
  std::span<const uint32_t> order;
};

struct SegmentHeader;

/// Hands the segment to `output` in pieces, so that it is never all in memory.
SegmentHeader write_segment(const SegmentContent& content, Compressor& compressor,
                            FunctionRef<void(uint32_t offset, Bytes bytes)> output);

}  // namespace weir::archive
