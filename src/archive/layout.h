#pragma once

#include <memory>
#include <string>
#include <vector>

#include "weir/archive/filter.h"
#include "weir/archive/results.h"
#include "weir/base/file.h"

// The names of an archive's files:
//   FORMAT                                    the version; the writer holds a lock on it
//   journal/SEQUENCE.TABLE                    frames of the segment that is filling
//   2024-05-06T07/SEQUENCE-FIRST-LAST.TABLE   a sealed segment, with the seconds that it spans
namespace weir::archive {

/// A sealed segment, or one frame of a journal.
struct Part {
  std::string path;
  Table table = Table::flows;
  uint64_t sequence = 0;
  TimeRange span;
  // For a frame. The journal is held open, since it is deleted once its segment is sealed.
  std::shared_ptr<FileDescriptor> journal;
  uint64_t offset = 0;
  uint32_t first_row = 0;
};

std::string journal_folder(const std::string& archive);
std::string journal_path(const std::string& archive, Table table, uint64_t sequence);
std::string partition_folder(const std::string& archive, int64_t time_ms);
std::string segment_name(Table table, uint64_t sequence, int64_t first_ms, int64_t last_ms);

/// Makes the archive if it is new, and returns its lock. Throws Error.
FileDescriptor lock_archive(const std::string& archive);
/// Throws Error unless this release can read the archive.
void check_format(const std::string& archive);

// By sequence. Files with other names are not the archive's, and are never read or deleted.
std::vector<Part> list_segments(const std::string& archive);
std::vector<Part> list_journals(const std::string& archive);

/// The whole frames of a journal; none if it is gone. Stretches that cannot be read are named in `damage`.
std::vector<Part> read_frames(const Part& journal, std::vector<std::string>& damage);

/// Reads until `out` is full or the file ends, and returns what was read. An error ends it too.
Bytes read_at(int fd, uint64_t offset, MutableBytes out);
uint64_t file_size(int fd);

}  // namespace weir::archive
