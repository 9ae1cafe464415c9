#pragma once

#include "alert_pages.h"
#include "layout.h"
#include "row_buffer.h"
#include "weir/archive/disk.h"

namespace weir::archive {

/// What the open segments of one writer share.
struct WriteContext {
  const Settings& settings;
  Disk& disk;
  /// Whether to wait for the disk, so that a power cut spares what a kill does. A capture can be read again.
  bool durable = false;
  Compressor compressor;
};

/// The segment of one table that is filling: its rows in memory, and their copy in a journal.
class OpenSegment {
 public:
  OpenSegment(WriteContext& context, Table table, uint32_t capacity);

  Table table() const { return table_; }
  const RowBuffer& rows() const { return rows_; }
  uint64_t sequence() const { return sequence_; }
  uint32_t journaled_rows() const { return journaled_rows_; }
  bool full() const;

  /// Forgets the rows, and leaves their journal, if it still exists, on the disk.
  void reset(uint64_t sequence);
  void append(std::span<const event::FlowRecord> records) { rows_.append(records); }
  void append(const StagedAlert& alert);

  /// Adds the new rows to the journal. Throws Error, and may then be called again.
  void write_journal();
  /// Writes the rows as an indexed segment, deletes their journal and returns the segment's size.
  /// Throws Error, and then nothing has changed.
  uint64_t seal();
  /// The hour that the segment would be filed under: its middle row's.
  int64_t hour() const { return rows_.end_of(rows_.size() / 2) / kHourMs; }

 private:
  void append_frame(uint32_t rows, std::span<const AlertPage> pages);
  void sync_folder(const std::string& folder);

  WriteContext& context_;
  Table table_;
  RowBuffer rows_;
  AlertPageWriter pages_;
  uint64_t sequence_ = 0;
  FileDescriptor journal_;
  uint64_t journal_size_ = 0;
  uint32_t journaled_rows_ = 0;
  size_t journaled_pages_ = 0;
};

}  // namespace weir::archive
