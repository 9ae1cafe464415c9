#pragma once

#include "bitmap.h"
#include "layout.h"
#include "segment_directory.h"

namespace weir::archive {

/// A segment or a frame, open for reading by one thread. Every read is checked, and throws Damage.
/// It uses pread and not mmap, so that a failing disk is an error and never a signal.
class Segment {
 public:
  /// The bitmap of each value of one plane; a value that does not occur has no extent.
  using Index = std::array<Extent, 256>;

  /// Null if the file has been deleted. `part` and `explanation` must outlive the segment.
  static std::unique_ptr<Segment> open(const Part& part, Explanation& explanation);

  const Part& part() const { return part_; }
  const SegmentHeader& header() const { return header_; }
  const SegmentDirectory& directory() const { return directory_; }
  uint32_t rows() const { return header_.rows; }

  /// The planes of a column that varies, in `buffer`.
  Bytes read_chunk(uint32_t block, Column column, Buffer& buffer);
  /// Every chunk of a block in one call, not yet checked; empty if they cannot all be read.
  Bytes read_block(uint32_t block, Buffer& buffer);
  /// The planes of a column that varies, out of what read_block() gave.
  Bytes chunk_in(Bytes chunks, uint32_t block, Column column) const;
  const Index& read_index(size_t number);
  Bitmap read_bitmap(size_t index, uint8_t value);
  Bytes read_page(size_t number, Buffer& buffer);
  /// Checks the copy of the directory that is not in use, and the file's size.
  void check_spare_directory();

  std::string name_block(uint32_t block, Column column) const;
  std::string name_index(size_t number) const;
  std::string name_page(size_t number) const;
  [[noreturn]] void fail(std::string_view what, std::string_view why) const;

  Segment(const Part& part, FileDescriptor file, Explanation& explanation);

 private:
  bool load_directory(bool spare);
  Extent chunk_extent(uint32_t block, Column column) const;
  Bytes check_extent(Extent extent, Bytes bytes, FunctionRef<std::string()> name) const;
  Bytes read_extent(Extent extent, Buffer& buffer, FunctionRef<std::string()> name);

  const Part& part_;
  FileDescriptor file_;
  int fd_;
  uint64_t file_size_;
  Explanation& explanation_;
  SegmentHeader header_;
  SegmentDirectory directory_;
  PerColumn<uint8_t> chunk_numbers_;  ///< each column's place among those that vary
  size_t chunks_per_block_ = 0;
  std::vector<std::unique_ptr<Index>> indexes_;
  Buffer scratch_;
};

}  // namespace weir::archive
