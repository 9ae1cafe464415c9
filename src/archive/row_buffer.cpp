#include "row_buffer.h"

#include "columns.h"

namespace weir::archive {
namespace {

/// So few that the records stay in the first-level cache while each column is drawn from them.
constexpr size_t kTransposedAtOnce = 128;

}  // namespace

void TimeBounds::include(int64_t start, int64_t end) {
  first_start = std::min(first_start, start);
  last_start = std::max(last_start, start);
  first_end = std::min(first_end, end);
  last_end = std::max(last_end, end);
  longest = std::max(longest, end - start);
}

void RowBuffer::append(std::span<const event::FlowRecord> records, uint32_t sid, uint8_t severity) {
  using event::FlowRecord;
  while (!records.empty()) {
    const auto batch = records.first(std::min(records.size(), kTransposedAtOnce));
    const auto take = [&](Column column, auto value_of) {
      std::array<uint64_t, kTransposedAtOnce> values;
      for (size_t i = 0; i < batch.size(); ++i) values[i] = value_of(batch[i]);
      append_values(column, std::span(values).first(batch.size()));
    };
    for_each_plain_column(take);
    take(Column::start, [](const FlowRecord& record) { return stored_start(record); });
    take(Column::duration,
         [](const FlowRecord& record) { return stored_end(record) - stored_start(record); });
    take(Column::sid, [sid](const FlowRecord&) { return sid; });
    take(Column::severity, [severity](const FlowRecord&) { return severity; });
    size_ += batch.size();
    records = records.subspan(batch.size());
  }
}

void RowBuffer::append_values(Column column, std::span<const uint64_t> values) {
  Planes& held = columns_[column];
  if (size_ == 0) {
    held.first_value = values.front();
    held.varying = 0;
  }
  uint64_t differences = 0;
  for (const uint64_t value : values) differences |= value ^ held.first_value;
  if (differences == 0 && held.varying == 0) return;

  for (unsigned byte = 0; byte < 8; ++byte) {
    auto& plane = held.planes[byte];
    if ((held.varying >> byte & 1) == 0) {
      if (byte_of(differences, byte) == 0) continue;
      // Left uninitialised, so that only the pages that rows have reached are resident.
      if (!plane) plane = std::make_unique_for_overwrite<uint8_t[]>(capacity_);
      std::fill_n(plane.get(), size_, byte_of(held.first_value, byte));
      held.varying |= 1U << byte;
    }
    std::transform(values.begin(), values.end(), &plane[size_],
                   [byte](uint64_t value) { return byte_of(value, byte); });
  }
}

ColumnShape RowBuffer::shape(Column column) const {
  ColumnShape shape{columns_[column].first_value, columns_[column].varying};
  for (unsigned byte = 0; byte < 8; ++byte) {
    if (shape.varies(byte)) shape.constant &= ~(uint64_t{0xff} << 8 * byte);
  }
  return shape;
}

void RowBuffer::read(Column column, uint32_t first, std::span<uint64_t> out) const {
  const ColumnShape common = shape(column);
  std::fill(out.begin(), out.end(), common.constant);
  for (unsigned byte = 0; byte < 8; ++byte) {
    if (!common.varies(byte)) continue;
    const uint8_t* bytes = plane(column, byte) + first;
    for (size_t i = 0; i < out.size(); ++i) out[i] |= uint64_t{bytes[i]} << 8 * byte;
  }
}

int64_t RowBuffer::end_of(uint32_t row) const {
  uint64_t start = 0;
  uint64_t duration = 0;
  read(Column::start, row, {&start, 1});
  read(Column::duration, row, {&duration, 1});
  return static_cast<int64_t>(start + duration);
}

}  // namespace weir::archive
