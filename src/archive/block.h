#pragma once

#include <bitset>

#include "alert_pages.h"
#include "segment.h"

namespace weir::archive {

/// Some rows of one block. A column is read and decoded when it is first asked for, and gives one value for
/// each of the rows; what it gives lasts until the rows change. Any call may throw Damage, so take every
/// column before acting on one. One object serves a whole scan, so that its buffers are made once.
class Block {
 public:
  using Values = std::span<const uint64_t>;

  Block();

  /// `rows` are sorted numbers within the block.
  void open(Segment& segment, uint32_t number, std::span<const uint16_t> rows);
  void open_whole(Segment& segment, uint32_t number);
  /// Keeps the rows whose flag is 1.
  void narrow(Bytes flags);

  size_t size() const { return rows_.size(); }
  /// The number of the i-th row within its segment.
  uint32_t row(size_t i) const { return number_ * kBlockRows + rows_[i]; }
  const Segment& segment() const { return *segment_; }
  /// Whether anything has been read from the disk since open().
  bool touched() const { return decoded_.any(); }

  Values values(Column column);
  Values numbers(Field field);
  /// Appends the rows as records.
  void append_records(std::vector<event::FlowRecord>& records);

 private:
  struct Planes {
    uint64_t constant = 0;
    std::array<const uint8_t*, 8> bytes{};  ///< null for a byte that is in `constant`
    Buffer stored;
    Buffer unpacked;
    std::vector<uint64_t> values;
  };

  const Planes& decode(Column column);
  template <typename Compute>
  Values derive(Field field, Column first, Column second, Compute compute);

  Segment* segment_ = nullptr;
  uint32_t number_ = 0;
  uint32_t block_rows_ = 0;
  std::vector<uint16_t> rows_;
  PerColumn<Planes> columns_;
  std::bitset<kColumnCount> decoded_;
  std::bitset<kColumnCount> gathered_;
  std::map<Field, std::vector<uint64_t>> derived_;
  Buffer whole_buffer_;
  Bytes whole_;  ///< every chunk, once they have been read at one go
  Buffer zeros_;
  Compressor compressor_;
};

/// The pages of one segment of alerts. The last page that was read is kept.
class AlertDetails {
 public:
  explicit AlertDetails(Segment& segment) : segment_(segment) {}

  /// For Alert and StagedAlert. Throws Damage.
  template <typename Out>
  void read(uint32_t row, Out& alert) {
    if (row - first_row_ >= rows_) load_page_of(row);
    page_.read(row - first_row_, alert);
  }

 private:
  void load_page_of(uint32_t row);

  Segment& segment_;
  Compressor compressor_;
  AlertPageReader page_;
  uint32_t first_row_ = 0;
  uint32_t rows_ = 0;
};

constexpr uint64_t alert_id(const Part& part, uint32_t row) {
  return (part.sequence << kRowBits) + part.first_row + row;
}

}  // namespace weir::archive
