#pragma once

#include <limits>
#include <memory>
#include <span>

#include "format.h"
#include "weir/event/flow_record.h"

namespace weir::archive {

/// The extremes of some rows' times, in milliseconds.
struct TimeBounds {
  int64_t first_start = std::numeric_limits<int64_t>::max();
  int64_t last_start = 0;
  int64_t first_end = std::numeric_limits<int64_t>::max();
  int64_t last_end = 0;
  int64_t longest = 0;

  void include(int64_t start, int64_t end);
};

/// The rows of the segment that is filling, in the order they came. They are held as they will be stored, one
/// plane for each byte of a column that varies, so a typical flow takes 25 bytes and not a record's 136.
class RowBuffer {
 public:
  explicit RowBuffer(uint32_t capacity) : capacity_(capacity) {}

  uint32_t size() const { return size_; }
  uint32_t room() const { return capacity_ - size_; }

  /// There must be room.
  void append(std::span<const event::FlowRecord> records, uint32_t sid = 0, uint8_t severity = 0);
  void clear() { size_ = 0; }

  ColumnShape shape(Column column) const;
  /// For a byte that varies.
  const uint8_t* plane(Column column, unsigned byte) const { return columns_[column].planes[byte].get(); }
  /// The values of the rows from `first` on.
  void read(Column column, uint32_t first, std::span<uint64_t> out) const;
  int64_t end_of(uint32_t row) const;

 private:
  struct Planes {
    uint64_t first_value = 0;
    uint8_t varying = 0;
    std::array<std::unique_ptr<uint8_t[]>, 8> planes;
  };

  void append_values(Column column, std::span<const uint64_t> values);

  uint32_t capacity_;
  uint32_t size_ = 0;
  PerColumn<Planes> columns_;
};

}  // namespace weir::archive
