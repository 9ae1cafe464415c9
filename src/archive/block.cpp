#include "block.h"

#include <numeric>

#include "columns.h"
#include "weir/base/cursor.h"

namespace weir::archive {
namespace {

/// Sets out[i] to `base(i)` with four planes' bytes of `row(i)` put in at `shift`.
template <typename Row, typename Base>
void merge_planes(const std::array<const uint8_t*, 4>& planes, unsigned shift, Row row, Base base,
                  std::span<uint64_t> out) {
  const uint8_t* __restrict p0 = planes[0];
  const uint8_t* __restrict p1 = planes[1];
  const uint8_t* __restrict p2 = planes[2];
  const uint8_t* __restrict p3 = planes[3];
  uint64_t* __restrict values = out.data();
  for (size_t i = 0; i < out.size(); ++i) {
    const size_t at = row(i);
    const uint32_t quarter = p0[at] | p1[at] << 8 | p2[at] << 16 | uint32_t{p3[at]} << 24;
    values[i] = base(values[i]) | uint64_t{quarter} << shift;
  }
}

}  // namespace

Block::Block() : zeros_(kBlockRows) {}

void Block::open(Segment& segment, uint32_t number, std::span<const uint16_t> rows) {
  segment_ = &segment;
  number_ = number;
  block_rows_ = std::min(kBlockRows, segment.rows() - number * kBlockRows);
  rows_.assign(rows.begin(), rows.end());
  whole_ = {};
  decoded_.reset();
  gathered_.reset();
}

void Block::open_whole(Segment& segment, uint32_t number) {
  open(segment, number, {});
  rows_.resize(block_rows_);
  std::iota(rows_.begin(), rows_.end(), 0);
}

void Block::narrow(Bytes flags) {
  size_t kept = 0;
  for (size_t i = 0; i < rows_.size(); ++i) {
    rows_[kept] = rows_[i];
    kept += flags[i];
  }
  if (kept != rows_.size()) gathered_.reset();
  rows_.resize(kept);
}

const Block::Planes& Block::decode(Column column) {
  Planes& planes = columns_[column];
  if (decoded_[static_cast<size_t>(column)]) return planes;
  const SegmentDirectory& directory = segment_->directory();
  const ColumnShape& shape = directory.shapes[column];
  planes.constant = shape.constant;
  planes.bytes = {};
  if (shape.varying == 0) return planes;

  Cursor in(whole_.empty() ? segment_->read_chunk(number_, column, planes.stored)
                           : segment_->chunk_in(whole_, number_, column));
  // Rows are only ever dropped, so nothing past the last one is needed.
  const size_t needed = rows_.empty() ? block_rows_ : rows_.back() + 1;
  planes.unpacked.resize(
      std::max<size_t>(planes.unpacked.size(), std::bit_width(shape.varying) * kBlockRows));
  for (unsigned byte = 0; byte < 8; ++byte) {
    if (!shape.varies(byte)) continue;
    const Bytes stored = in.take(in.le16());
    const MutableBytes room = MutableBytes(planes.unpacked).subspan(byte * kBlockRows, block_rows_);
    if (stored.size() == 1) {
      planes.constant |= uint64_t{stored[0]} << 8 * byte;
    } else if (stored.size() == block_rows_) {
      planes.bytes[byte] = stored.data();
    } else if (!stored.empty() && compressor_.decompress_start(directory.codec, stored, room, needed)) {
      planes.bytes[byte] = room.data();
    } else {
      segment_->fail(segment_->name_block(number_, column), "ill-formed");
    }
  }
  decoded_.set(static_cast<size_t>(column));
  return planes;
}

Block::Values Block::values(Column column) {
  std::vector<uint64_t>& values = columns_[column].values;
  if (gathered_[static_cast<size_t>(column)]) return Values(values).first(size());
  const Planes& planes = decode(column);
  if (values.size() < size()) values.resize(size());
  const std::span<uint64_t> out = std::span(values).first(size());

  const auto merge_half = [&](unsigned first, auto base) {
    std::array<const uint8_t*, 4> half{};
    std::copy_n(&planes.bytes[first], half.size(), half.begin());
    if (half == decltype(half){}) return false;
    std::replace(half.begin(), half.end(), static_cast<const uint8_t*>(nullptr),
                 std::as_const(zeros_).data());
    if (size() == block_rows_) {
      merge_planes(
          half, 8 * first, [](size_t i) { return i; }, base, out);
    } else {
      merge_planes(
          half, 8 * first, [rows = rows_.data()](size_t i) { return rows[i]; }, base, out);
    }
    return true;
  };
  if (!merge_half(0, [constant = planes.constant](uint64_t) { return constant; })) {
    std::fill(out.begin(), out.end(), planes.constant);
  }
  merge_half(4, [](uint64_t low) { return low; });
  gathered_.set(static_cast<size_t>(column));
  return out;
}

template <typename Compute>
Block::Values Block::derive(Field field, Column first, Column second, Compute compute) {
  const Values a = values(first);
  const Values b = values(second);
  std::vector<uint64_t>& out = derived_[field];
  out.resize(size());
  std::transform(a.begin(), a.end(), b.begin(), out.begin(), compute);
  return out;
}

Block::Values Block::numbers(Field field) {
  const auto scaled = [](uint64_t scale) {
    return [scale](uint64_t amount, uint64_t divisor) { return rate(scale, amount, divisor); };
  };
  constexpr Column kPort = Column::destination_port;
  switch (field) {
    case Field::end: return derive(field, Column::start, Column::duration, std::plus());
    case Field::packets_per_second: return derive(field, Column::packets, Column::duration, scaled(1000));
    case Field::bits_per_second: return derive(field, Column::bytes, Column::duration, scaled(8000));
    case Field::bytes_per_packet: return derive(field, Column::bytes, Column::packets, scaled(1));
    case Field::icmp_type:
      return derive(field, kPort, kPort, [](uint64_t port, uint64_t) { return port >> 8; });
    case Field::icmp_code:
      return derive(field, kPort, kPort, [](uint64_t port, uint64_t) { return port & 0xff; });
    default: return values(is_address(field) ? low_half(*column_of(field)) : *column_of(field));
  }
}

void Block::append_records(std::vector<event::FlowRecord>& records) {
  if (whole_.empty()) whole_ = segment_->read_block(number_, whole_buffer_);
  for (const Column column : kColumns) values(column);
  records.resize(records.size() + size());
  const auto added = std::span(records).last(size());
  const auto fill = [&](Column column, auto member) {
    const Values from = values(column);
    for (size_t i = 0; i < added.size(); ++i) member(added[i]) = from[i];
  };
  for_each_plain_column(fill);
  const Values starts = values(Column::start);
  const Values durations = values(Column::duration);
  for (size_t i = 0; i < added.size(); ++i) {
    added[i].first_ms = std::min<uint64_t>(starts[i], kLatestMs);
    added[i].last_ms = std::clamp<uint64_t>(starts[i] + durations[i], added[i].first_ms, kLatestMs);
  }
}

void AlertDetails::load_page_of(uint32_t row) {
  const SegmentDirectory& directory = segment_.directory();
  rows_ = 0;
  first_row_ = 0;
  size_t number = 0;
  for (; number < directory.pages.size() && row - first_row_ >= directory.pages[number].rows; ++number) {
    first_row_ += directory.pages[number].rows;
  }
  if (number == directory.pages.size()) segment_.fail("directory", "has no page for some alerts");

  const PageEntry& page = directory.pages[number];
  Buffer buffer;
  const Bytes stored = segment_.read_page(number, buffer);
  Buffer raw(std::min<size_t>(page.raw_size, kLargestPage));
  const bool plain = stored.size() == raw.size();
  if (plain) raw.assign(stored.begin(), stored.end());
  if ((!plain && !compressor_.decompress(directory.codec, stored, raw)) ||
      !page_.load(std::move(raw), page.rows)) {
    segment_.fail(segment_.name_page(number), "ill-formed");
  }
  rows_ = page.rows;
}

}  // namespace weir::archive
