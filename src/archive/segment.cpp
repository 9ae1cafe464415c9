#include "segment.h"

#include <fcntl.h>
#include <fmt/core.h>

#include "codec.h"
#include "columns.h"
#include "weir/base/cursor.h"

namespace weir::archive {

std::unique_ptr<Segment> Segment::open(const Part& part, Explanation& explanation) {
  FileDescriptor file(part.journal ? -1 : ::open(part.path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!part.journal && !file) {
    if (errno == ENOENT) return nullptr;
    throw_errno("cannot read " + part.path);
  }
  return std::make_unique<Segment>(part, std::move(file), explanation);
}

Segment::Segment(const Part& part, FileDescriptor file, Explanation& explanation)
    : part_(part),
      file_(std::move(file)),
      fd_(part.journal ? part.journal->get() : file_.get()),
      file_size_(file_size(fd_)),
      explanation_(explanation) {
  if (!load_directory(false)) {
    if (part.journal || !load_directory(true)) fail("directory", "damaged, so none of its rows can be read");
    explanation.damage.push_back(part.path + ": directory: damaged; its spare copy is used");
  }
  for (const Column column : kColumns) {
    if (directory_.shapes[column].varying != 0) chunk_numbers_[column] = chunks_per_block_++;
  }
  indexes_.resize(directory_.indexes.size());
}

bool Segment::load_directory(bool spare) {
  constexpr uint32_t kHeaderSize = SegmentHeader::kSize;
  if (file_size_ < kHeaderSize) return false;
  const uint64_t header_offset = spare ? file_size_ - kHeaderSize : part_.offset;
  std::array<uint8_t, kHeaderSize> header_bytes{};
  const auto header = SegmentHeader::decode(read_at(fd_, header_offset, header_bytes));
  if (!header || header->directory_size > file_size_ - kHeaderSize) return false;
  if (header->version != kFormatVersion) {
    fail("header", fmt::format("format {} needs a later release of weir", header->version));
  }
  scratch_.resize(header->directory_size);
  const uint64_t offset = spare ? header_offset - header->directory_size : header_offset + kHeaderSize;
  auto directory = SegmentDirectory::decode(read_at(fd_, offset, scratch_), *header);
  explanation_.bytes_read += kHeaderSize + header->directory_size;
  if (!directory) return false;
  header_ = *header;
  directory_ = std::move(*directory);
  return true;
}

void Segment::check_spare_directory() {
  if (part_.journal) return;
  if (file_size_ != header_.size) fail("file", fmt::format("has {} bytes of {}", file_size_, header_.size));
  const Buffer directory = directory_.encode();
  Buffer expected = directory;
  put_bytes(expected, header_.encode());
  scratch_.resize(expected.size());
  if (read_at(fd_, file_size_ - expected.size(), scratch_).size() != expected.size() ||
      scratch_ != expected) {
    fail("spare directory", "damaged");
  }
}

Bytes Segment::read_extent(Extent extent, Buffer& buffer, FunctionRef<std::string()> name) {
  const uint64_t offset = part_.offset + extent.offset;
  if (extent.size < kChecksumSize || offset + extent.size > file_size_)
    fail(name(), "past the end of the file");
  if (buffer.size() < extent.size) buffer.resize(extent.size);
  const Bytes bytes = read_at(fd_, offset, MutableBytes(buffer).first(extent.size));
  explanation_.bytes_read += bytes.size();
  if (bytes.size() != extent.size) fail(name(), "cannot be read from the disk");
  return check_extent(extent, bytes, name);
}

Bytes Segment::check_extent(Extent extent, Bytes bytes, FunctionRef<std::string()> name) const {
  const Bytes content = bytes.subspan(kChecksumSize);
  if (load_le<uint32_t>(bytes.data()) != checksum(content, extent.offset)) fail(name(), "wrong checksum");
  return content;
}

Extent Segment::chunk_extent(uint32_t block, Column column) const {
  const uint32_t* offsets = &directory_.chunk_offsets[block * chunks_per_block_ + chunk_numbers_[column]];
  return {offsets[0], offsets[1] - offsets[0]};
}

Bytes Segment::read_chunk(uint32_t block, Column column, Buffer& buffer) {
  return read_extent(chunk_extent(block, column), buffer, [&] { return name_block(block, column); });
}

Bytes Segment::read_block(uint32_t block, Buffer& buffer) {
  const uint32_t offset = directory_.chunk_offsets[block * chunks_per_block_];
  const uint32_t size = directory_.chunk_offsets[(block + 1) * chunks_per_block_] - offset;
  if (part_.offset + offset + size > file_size_) return {};
  if (buffer.size() < size) buffer.resize(size);
  const Bytes bytes = read_at(fd_, part_.offset + offset, MutableBytes(buffer).first(size));
  explanation_.bytes_read += bytes.size();
  return bytes.size() == size ? bytes : Bytes();
}

Bytes Segment::chunk_in(Bytes chunks, uint32_t block, Column column) const {
  const auto name = [&] { return name_block(block, column); };
  const Extent extent = chunk_extent(block, column);
  Cursor in(chunks);
  in.skip(extent.offset - directory_.chunk_offsets[block * chunks_per_block_]);
  const Bytes bytes = in.take(extent.size);
  if (bytes.size() < kChecksumSize) fail(name(), "ill-formed");
  return check_extent(extent, bytes, name);
}

const Segment::Index& Segment::read_index(size_t number) {
  if (indexes_[number]) return *indexes_[number];
  Cursor in(read_extent(directory_.indexes[number], scratch_, [&] { return name_index(number); }));
  auto index = std::make_unique<Index>();
  for (uint32_t offset = in.le32(); !in.empty();) {
    Extent& extent = (*index)[in.u8()];
    extent = {offset, kChecksumSize + 4U * in.le16()};
    offset += extent.size;
  }
  if (!in.ok()) fail(name_index(number), "ill-formed");
  return *(indexes_[number] = std::move(index));
}

Bitmap Segment::read_bitmap(size_t index, uint8_t value) {
  const Extent extent = read_index(index)[value];
  if (extent.size == 0) return {};
  const Bytes bytes =
      read_extent(extent, scratch_, [&] { return fmt::format("{}, value {}", name_index(index), value); });
  ++explanation_.bitmaps_read;
  Bitmap bitmap(bytes.size() / 4);
  for (size_t i = 0; i < bitmap.size(); ++i) bitmap[i] = load_le<uint32_t>(&bytes[4 * i]);
  return bitmap;
}

Bytes Segment::read_page(size_t number, Buffer& buffer) {
  return read_extent(directory_.pages[number].extent, buffer, [&] { return name_page(number); });
}

std::string Segment::name_block(uint32_t block, Column column) const {
  return fmt::format("block {} ({} rows), column {}", block,
                     std::min(kBlockRows, rows() - block * kBlockRows), name_of(column));
}

std::string Segment::name_index(size_t number) const {
  Column owner = Column::start;
  for (const Column column : kColumns) {
    if (is_indexed(column) && directory_.index_number(column, 0) <= number) owner = column;
  }
  return fmt::format("index {} ({})", number, name_of(owner));
}

std::string Segment::name_page(size_t number) const {
  return fmt::format("page {} ({} alerts)", number, directory_.pages[number].rows);
}

void Segment::fail(std::string_view what, std::string_view why) const {
  const std::string frame = part_.journal ? fmt::format("frame at byte {}, ", part_.offset) : "";
  throw Damage(fmt::format("{}: {}{}: {}", part_.path, frame, what, why));
}

}  // namespace weir::archive
