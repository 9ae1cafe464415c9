#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "weir/base/file.h"
#include "weir/output/line_sink.h"
#include "weir/output/settings.h"

namespace weir::output {

/// When the log files of one run are rotated, and which rotated files are deleted.
class Rotation {
 public:
  explicit Rotation(const RotationSettings& settings);

  /// Puts the files rotated from `path` under the disk budget.
  void watch(const std::string& path) { paths_.push_back(path); }
  bool too_large(uint64_t size) const { return size_ != 0 && size > size_; }
  bool too_old(Duration age) const { return settings_.age.count() != 0 && age >= settings_.age; }
  /// Renames `path` to PATH.YYYYMMDD-HHMMSS-NNN, and deletes the oldest such files that the budget cannot
  /// hold.
  bool rotate(const std::string& path, Timestamp now) const;

 private:
  void enforce_budget() const;

  RotationSettings settings_;
  uint64_t size_;
  std::vector<std::string> paths_;
};

/// A file that grows by whole batches, and follows its name when it is moved, deleted or truncated.
class LogFile {
 public:
  /// Throws Error. `rotation` must outlive this.
  LogFile(std::string path, Rotation& rotation);

  /// Rotates if `coming` more bytes would be too many, and returns the size of the file that they will go to.
  uint64_t make_room(size_t coming);
  /// Appends all of `bytes` or, as when the disk is full, none.
  Written append(std::string_view bytes);
  void maintain(Timestamp now);
  void rotate(Timestamp now);
  /// Changes whenever another file is opened.
  uint64_t generation() const { return generation_; }
  /// Whether the file ends inside a line, as after a power cut.
  bool ends_mid_line() const;

 private:
  bool open(Timestamp now);
  uint64_t size() const;

  std::string path_;
  Rotation& rotation_;
  FileDescriptor file_;
  Timestamp started_;
  uint64_t generation_ = 0;
  bool regular_ = false;
};

class FileSink final : public LineSink {
 public:
  FileSink(std::string path, Rotation& rotation) : file_(std::move(path), rotation) {}

  Written write(std::string_view lines) override;
  void maintain(Timestamp now) override { file_.maintain(now); }

 private:
  LogFile file_;
  uint64_t checked_generation_ = 0;
};

}  // namespace weir::output
