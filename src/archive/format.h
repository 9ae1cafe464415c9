#pragma once

#include <array>

#include "weir/base/bytes.h"

// The constants of the stored format, which docs/archive-format.md describes.
namespace weir::archive {

inline constexpr uint32_t kFormatVersion = 1;

/// The paper's 4,000, rounded so that a block is a whole number of 31-bit chunks and of cache lines.
inline constexpr uint32_t kBlockRows = 31 * 128;
inline constexpr unsigned kRowBits = 20;
inline constexpr uint32_t kMostSegmentRows = 1U << kRowBits;
/// The end of the year 9999.
inline constexpr int64_t kLatestMs = 253'402'300'799'999;
inline constexpr int64_t kHourMs = 3'600'000;

/// Every column holds numbers of up to 64 bits, as one plane for each byte that varies.
enum class Column : uint8_t {
  start,
  duration,
  source_high,
  source_low,
  destination_high,
  destination_low,
  source_port,
  destination_port,
  protocol,
  tcp_flags,
  packets,
  bytes,
  sid,
  severity,
  flow_id,
  tos,
  vlan,
  source_as,
  destination_as,
  input_interface,
  output_interface,
  source_mask,
  destination_mask,
  next_hop_high,
  next_hop_low,
  exporter_high,
  exporter_low
};
inline constexpr size_t kColumnCount = static_cast<size_t>(Column::exporter_low) + 1;

inline constexpr auto kColumns = [] {
  std::array<Column, kColumnCount> columns{};
  for (size_t i = 0; i < kColumnCount; ++i) columns[i] = static_cast<Column>(i);
  return columns;
}();

template <typename T>
struct PerColumn {
  std::array<T, kColumnCount> items{};

  T& operator[](Column column) { return items[static_cast<size_t>(column)]; }
  const T& operator[](Column column) const { return items[static_cast<size_t>(column)]; }
};

/// Whether each varying byte of the column has a bitmap index.
constexpr bool is_indexed(Column column) {
  return (column >= Column::source_high && column <= Column::tcp_flags) || column == Column::sid;
}

/// Byte 0 is the least significant.
constexpr uint8_t byte_of(uint64_t value, unsigned byte) { return static_cast<uint8_t>(value >> 8 * byte); }

/// What the rows of a segment have in common in one column.
struct ColumnShape {
  uint64_t constant = 0;  ///< the bytes that do not vary; the others are zero
  uint8_t varying = 0;    ///< bit n is set if byte n has a plane

  bool varies(unsigned byte) const { return (varying >> byte & 1) != 0; }
};

}  // namespace weir::archive
