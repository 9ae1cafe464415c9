#include "segment_writer.h"

#include "compax.h"
#include "segment_directory.h"

namespace weir::archive {
namespace {

constexpr size_t kWrittenAtOnce = 128 * kKiB;

class SegmentWriter {
 public:
  SegmentWriter(const SegmentContent& content, Compressor& compressor,
                FunctionRef<void(uint32_t, Bytes)> output)
      : content_(content), compressor_(compressor), output_(output) {}

  SegmentHeader write() {
    plan_directory();
    const uint32_t directory_size = directory_.encode().size();
    written_ = SegmentHeader::kSize + directory_size;
    write_blocks();
    if (directory_.indexed) {
      content_.bitmaps == BitmapCode::compax ? write_indexes<Compax>() : write_indexes<Compax2>();
    }
    write_pages();

    const uint32_t spare_size = content_.sealed ? directory_size + SegmentHeader::kSize : 0;
    const SegmentHeader header{.size = position() + spare_size,
                               .directory_size = directory_size,
                               .first_row = content_.first_row,
                               .rows = content_.row_count,
                               .first_ms = directory_.times.first_start,
                               .last_ms = directory_.times.last_end};
    const Buffer directory = directory_.encode();
    Buffer front = header.encode();
    if (content_.sealed) {
      put_bytes(pending_, directory);
      put_bytes(pending_, front);
    }
    flush();
    put_bytes(front, directory);
    output_(0, front);
    return header;
  }

 private:
  /// Gives the directory its final size, so that the blocks can be written behind it.
  void plan_directory() {
    directory_.codec = content_.codec;
    // One block is scanned faster than its bitmaps are read.
    directory_.indexed = content_.sealed && content_.row_count > kBlockRows;
    for (const Column column : kColumns) directory_.shapes[column] = content_.rows.shape(column);
    for_each_time([this](uint32_t, int64_t start, int64_t end) { directory_.times.include(start, end); });
    directory_.chunk_offsets.resize(block_count(content_.row_count) * directory_.varying_columns() + 1);
    directory_.indexes.resize(directory_.index_count());
    directory_.pages.resize(content_.pages.size());
  }

  template <typename Take>
  void for_each_time(Take take) const {
    std::array<uint64_t, 512> starts;
    std::array<uint64_t, 512> durations;
    for (uint32_t done = 0; done < content_.row_count; done += starts.size()) {
      const size_t count = std::min<size_t>(starts.size(), content_.row_count - done);
      content_.rows.read(Column::start, content_.first_row + done, std::span(starts).first(count));
      content_.rows.read(Column::duration, content_.first_row + done, std::span(durations).first(count));
      for (size_t i = 0; i < count; ++i) take(done + i, starts[i], starts[i] + durations[i]);
    }
  }

  /// One block of a plane, in the order it is stored.
  Bytes block_of(const uint8_t* plane, uint32_t block) {
    const uint32_t first = block * kBlockRows;
    const uint32_t count = std::min(kBlockRows, content_.row_count - first);
    if (content_.order.empty()) return {plane + content_.first_row + first, count};
    const auto order = content_.order.subspan(first, count);
    std::transform(order.begin(), order.end(), gathered_.begin(),
                   [plane](uint32_t row) { return plane[row]; });
    return Bytes(gathered_).first(count);
  }

  void write_blocks() {
    auto offset = directory_.chunk_offsets.begin();
    for (uint32_t block = 0; block < block_count(content_.row_count); ++block) {
      for (const Column column : kColumns) {
        const ColumnShape& shape = directory_.shapes[column];
        if (shape.varying == 0) continue;
        *offset++ = begin_extent();
        for (unsigned byte = 0; byte < 8; ++byte) {
          if (shape.varies(byte)) put_plane(block_of(content_.rows.plane(column, byte), block));
        }
        end_extent();
      }
    }
    *offset = position();
  }

  void put_plane(Bytes plane) {
    const bool constant = std::equal(plane.begin() + 1, plane.end(), plane.begin());
    const Bytes stored = constant ? plane.first(1) : compressor_.compress(content_.codec, plane);
    put<uint16_t>(pending_, stored.size());
    put_bytes(pending_, stored);
  }

  template <typename Code>
  void write_indexes() {
    Buffer slices(content_.row_count);
    for_each_time([&slices, first = directory_.times.first_start, shift = directory_.time_shift()](
                      uint32_t row, int64_t start, int64_t) { slices[row] = (start - first) >> shift; });
    directory_.indexes[0] = write_index<Code>(slices.data());
    for (const Column column : kColumns) {
      for (unsigned byte = 0; byte < 8 && is_indexed(column); ++byte) {
        if (!directory_.shapes[column].varies(byte)) continue;
        directory_.indexes[directory_.index_number(column, byte)] =
            write_index<Code>(content_.rows.plane(column, byte));
      }
    }
  }

  /// Writes the bitmaps of the values that occur, then their table, whose extent it returns.
  template <typename Code>
  Extent write_index(const uint8_t* plane) {
    IndexBuilder<Code> builder;
    for (uint32_t block = 0; block < block_count(content_.row_count); ++block) {
      builder.append(block_of(plane, block));
    }
    Buffer table;
    put<uint32_t>(table, position());
    for (unsigned value = 0; value < 256; ++value) {
      const Bitmap bitmap = builder.finish(value);
      if (bitmap.empty()) continue;
      begin_extent();
      const size_t start = pending_.size();
      pending_.resize(start + 4 * bitmap.size());
      for (uint8_t* at = &pending_[start]; const uint32_t word : bitmap)
        store_le(std::exchange(at, at + 4), word);
      end_extent();
      put<uint8_t>(table, value);
      static_assert(kMostSegmentRows / kChunkBits < UINT16_MAX);
      put<uint16_t>(table, bitmap.size());
    }
    return write_extent(table);
  }

  void write_pages() {
    for (size_t i = 0; i < content_.pages.size(); ++i) {
      const AlertPage& page = content_.pages[i];
      directory_.pages[i] = {page.rows, page.raw_size, write_extent(page.bytes)};
    }
  }

  uint32_t position() const { return written_ + pending_.size(); }

  uint32_t begin_extent() {
    extent_start_ = position();
    put<uint32_t>(pending_, 0);
    return extent_start_;
  }

  Extent end_extent() {
    const MutableBytes bytes = MutableBytes(pending_).subspan(extent_start_ - written_);
    // Seeded with the offset, so that sound bytes in the wrong place are caught too.
    store_le(bytes.data(), checksum(bytes.subspan(kChecksumSize), extent_start_));
    const Extent extent{extent_start_, static_cast<uint32_t>(bytes.size())};
    if (pending_.size() >= kWrittenAtOnce) flush();
    return extent;
  }

  Extent write_extent(Bytes bytes) {
    begin_extent();
    put_bytes(pending_, bytes);
    return end_extent();
  }

  void flush() {
    output_(written_, pending_);
    written_ += pending_.size();
    pending_.clear();
  }

  const SegmentContent& content_;
  Compressor& compressor_;
  FunctionRef<void(uint32_t, Bytes)> output_;
  SegmentDirectory directory_;
  Buffer pending_;
  uint32_t written_ = 0;  ///< the offset of pending_[0]
  uint32_t extent_start_ = 0;
  std::array<uint8_t, kBlockRows> gathered_{};
};

}  // namespace

SegmentHeader write_segment(const SegmentContent& content, Compressor& compressor,
                            FunctionRef<void(uint32_t offset, Bytes bytes)> output) {
  return SegmentWriter(content, compressor, output).write();
}

}  // namespace weir::archive
