#include "segment_directory.h"

#include <algorithm>

#include "codec.h"
#include "weir/base/cursor.h"

namespace weir::archive {
namespace {

void append_checksum(Buffer& out) { put<uint32_t>(out, checksum(out, 0)); }

/// A cursor over all but the checksum at the end; a failed one if that is wrong.
Cursor checked_cursor(Bytes bytes) {
  Cursor whole(bytes);
  Cursor body = whole.sub(bytes.size() - std::min<size_t>(bytes.size(), kChecksumSize));
  if (whole.le32() != checksum(body.rest(), 0) || !whole.ok()) body.fail();
  return body;
}

int64_t read_time(Cursor& in) {
  const uint64_t time = in.le64();
  if (time > kLatestMs) in.fail();
  return in.ok() ? static_cast<int64_t>(time) : 0;
}

}  // namespace

Buffer SegmentHeader::encode() const {
  Buffer out;
  put_bytes(out, as_bytes(kSegmentMagic));
  for (const uint32_t number : {version, size, directory_size, first_row, rows}) put<uint32_t>(out, number);
  put<uint64_t>(out, first_ms);
  put<uint64_t>(out, last_ms);
  append_checksum(out);
  return out;
}

std::optional<SegmentHeader> SegmentHeader::decode(Bytes bytes) {
  if (bytes.size() < kSize) return std::nullopt;
  Cursor in = checked_cursor(bytes.first(kSize));
  if (as_text(in.take(kSegmentMagic.size())) != kSegmentMagic) return std::nullopt;
  const SegmentHeader header{in.le32(), in.le32(),     in.le32(),    in.le32(),
                             in.le32(), read_time(in), read_time(in)};
  const bool sound = in.ok() && header.rows != 0 &&
                     uint64_t{header.first_row} + header.rows <= kMostSegmentRows &&
                     uint64_t{header.directory_size} + kSize <= header.size;
  return sound ? std::optional(header) : std::nullopt;
}

size_t SegmentDirectory::varying_columns() const {
  return std::count_if(shapes.items.begin(), shapes.items.end(),
                       [](const ColumnShape& shape) { return shape.varying != 0; });
}

size_t SegmentDirectory::index_number(Column column, unsigned byte) const {
  size_t number = 1 + std::popcount(shapes[column].varying & ((1U << byte) - 1));
  for (const Column before : kColumns) {
    if (before < column && is_indexed(before)) number += std::popcount(shapes[before].varying);
  }
  return number;
}

size_t SegmentDirectory::index_count() const { return indexed ? index_number(kColumns.back(), 0) : 0; }

unsigned SegmentDirectory::time_shift() const {
  const unsigned bits = std::bit_width(static_cast<uint64_t>(times.last_start - times.first_start));
  return std::max(bits, kLeastTimeShift + kTimeSliceBits) - kTimeSliceBits;
}

Buffer SegmentDirectory::encode() const {
  Buffer out;
  put<uint8_t>(out, static_cast<uint8_t>(codec));
  put<uint8_t>(out, indexed);
  put<uint8_t>(out, kColumnCount);
  for (const int64_t time :
       {times.first_start, times.last_start, times.first_end, times.last_end, times.longest}) {
    put<uint64_t>(out, time);
  }
  for (const ColumnShape& shape : shapes.items) {
    put<uint8_t>(out, shape.varying);
    put<uint64_t>(out, shape.constant);
  }
  for (const uint32_t offset : chunk_offsets) put<uint32_t>(out, offset);
  for (const Extent& index : indexes) {
    put<uint32_t>(out, index.offset);
    put<uint32_t>(out, index.size);
  }
  put<uint32_t>(out, pages.size());
  for (const PageEntry& page : pages) {
    for (const uint32_t number : {page.rows, page.raw_size, page.extent.offset, page.extent.size}) {
      put<uint32_t>(out, number);
    }
  }
  append_checksum(out);
  return out;
}

std::optional<SegmentDirectory> SegmentDirectory::decode(Bytes bytes, const SegmentHeader& header) {
  Cursor in = checked_cursor(bytes);
  SegmentDirectory directory;
  directory.codec = static_cast<Codec>(in.u8());
  directory.indexed = in.u8() != 0;
  if (in.u8() != kColumnCount || directory.codec > Codec::zstd) return std::nullopt;
  directory.times = {read_time(in), read_time(in), read_time(in), read_time(in), read_time(in)};
  for (ColumnShape& shape : directory.shapes.items) {
    shape.varying = in.u8();
    shape.constant = in.le64();
  }
  directory.chunk_offsets.resize(block_count(header.rows) * directory.varying_columns() + 1);
  for (uint32_t& offset : directory.chunk_offsets) offset = in.le32();
  directory.indexes.resize(directory.index_count());
  for (Extent& index : directory.indexes) index = {in.le32(), in.le32()};
  for (uint32_t pages = in.le32(); pages != 0 && in.ok(); --pages) {
    directory.pages.push_back({in.le32(), in.le32(), {in.le32(), in.le32()}});
  }
  if (!in.ok() || !in.empty() || directory.times.first_start > directory.times.last_start)
    return std::nullopt;
  return directory;
}

}  // namespace weir::archive
