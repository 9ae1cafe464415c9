#pragma once

#include <optional>

#include "encoding.h"
#include "row_buffer.h"
#include "weir/archive/settings.h"

namespace weir::archive {

inline constexpr std::string_view kSegmentMagic = "WEIR-SEG";
inline constexpr uint32_t kChecksumSize = 4;

struct SegmentHeader {
  static constexpr uint32_t kSize = 48;

  uint32_t version = kFormatVersion;
  uint32_t size = 0;  ///< of the whole segment
  uint32_t directory_size = 0;
  uint32_t first_row = 0;  ///< in a journal, the rows before this frame
  uint32_t rows = 0;
  int64_t first_ms = 0;
  int64_t last_ms = 0;

  Buffer encode() const;
  /// Unset if the bytes are no header, or a damaged one.
  static std::optional<SegmentHeader> decode(Bytes bytes);
};

/// A run of a segment's bytes that starts with the checksum of the rest.
struct Extent {
  uint32_t offset = 0;
  uint32_t size = 0;
};

/// A compressed run of alerts' details.
struct PageEntry {
  uint32_t rows = 0;
  uint32_t raw_size = 0;
  Extent extent;
};

/// The start time's index splits a segment's span into at most 2^3 slices, of at least 2^16 ms.
inline constexpr unsigned kTimeSliceBits = 3;
inline constexpr unsigned kLeastTimeShift = 16;

/// Where everything in a segment is.
struct SegmentDirectory {
  Codec codec = Codec::zstd;
  bool indexed = false;
  TimeBounds times;
  PerColumn<ColumnShape> shapes;
  /// Block by block, where each column that varies starts; and then where the last one ends.
  std::vector<uint32_t> chunk_offsets;
  /// The tables of the bitmap indexes: the time slices', then each indexed plane's in column and byte order.
  std::vector<Extent> indexes;
  std::vector<PageEntry> pages;

  size_t varying_columns() const;
  size_t index_count() const;
  /// The place in `indexes` of an indexed plane.
  size_t index_number(Column column, unsigned byte) const;
  uint8_t time_slice(int64_t start) const { return (start - times.first_start) >> time_shift(); }
  unsigned time_shift() const;

  Buffer encode() const;
  /// Unset unless the bytes are sound and fit the header.
  static std::optional<SegmentDirectory> decode(Bytes bytes, const SegmentHeader& header);
};

constexpr uint32_t block_count(uint32_t rows) { return (rows + kBlockRows - 1) / kBlockRows; }

}  // namespace weir::archive
