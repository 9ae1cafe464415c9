#include "log_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

constexpr std::string_view kRotatedSuffix = ".00000000-000000-000";

struct RotatedFile {
  std::string suffix;
  std::string path;
  uint64_t size = 0;
};

/// Only names that Rotation::rotate could have made, since these get deleted.
bool is_rotated_suffix(std::string_view suffix) {
  return std::equal(suffix.begin(), suffix.end(), kRotatedSuffix.begin(), kRotatedSuffix.end(),
                    [](char c, char pattern) { return pattern == '0' ? is_digit(c) : c == pattern; });
}

/// Oldest first.
std::vector<RotatedFile> find_rotated(const std::vector<std::string>& paths) {
  namespace fs = std::filesystem;
  std::vector<RotatedFile> found;
  for (const std::string& path : paths) {
    const std::string stem = fs::path(path).filename();
    std::error_code error;
    for (fs::directory_iterator entry(fs::path(path).parent_path(), error), end; !error && entry != end;
         entry.increment(error)) {
      const std::string name = entry->path().filename();
      if (!name.starts_with(stem) || !is_rotated_suffix(std::string_view(name).substr(stem.size()))) continue;
      std::error_code gone;
      const uint64_t size = entry->file_size(gone);
      if (!gone) found.push_back({name.substr(stem.size()), entry->path(), size});
    }
  }
  std::sort(found.begin(), found.end(), [](const auto& a, const auto& b) { return a.suffix < b.suffix; });
  return found;
}

}  // namespace

Written failed_write(const std::string& name, size_t bytes) {
  const std::string cause = std::generic_category().message(errno);
  return {bytes, "cannot write " + name + ": " + cause};
}

Rotation::Rotation(const RotationSettings& settings) : settings_(settings), size_(settings.size) {
  // The open files must fit the budget too, with room left for history.
  const uint64_t most = settings.disk_budget / 8;
  if (most != 0 && (size_ == 0 || size_ > most)) size_ = most;
}

bool Rotation::rotate(const std::string& path, Timestamp now) const {
  std::string stamp = format_timestamp(now).substr(0, 19);
  std::erase_if(stamp, [](char c) { return c == '-' || c == ':'; });
  stamp[8] = '-';
  unsigned serial = 0;
  for (const RotatedFile& file : find_rotated(paths_)) {
    if (file.suffix.compare(1, stamp.size(), stamp) != 0) continue;
    serial = parse_number<unsigned>(std::string_view(file.suffix).substr(stamp.size() + 2)).value_or(0) + 1;
  }
  if (serial > 999 ||
      std::rename(path.c_str(), fmt::format("{}.{}-{:03}", path, stamp, serial).c_str()) != 0) {
    return false;
  }
  enforce_budget();
  return true;
}

void Rotation::enforce_budget() const {
  if (settings_.disk_budget == 0) return;
  const std::vector<RotatedFile> files = find_rotated(paths_);
  uint64_t total = size_ * paths_.size();
  for (const RotatedFile& file : files) total += file.size;
  for (const RotatedFile& file : files) {
    if (total > settings_.disk_budget && ::unlink(file.path.c_str()) == 0) total -= file.size;
  }
}

LogFile::LogFile(std::string path, Rotation& rotation) : path_(std::move(path)), rotation_(rotation) {
  if (!open(wall_clock_now())) throw_errno("cannot write " + path_);
  if (regular_) rotation.watch(path_);
}

bool LogFile::open(Timestamp now) {
  FileDescriptor file(::open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0640));
  struct statx status {};
  if (!file) return false;
  file_ = std::move(file);
  // A link such as /dev/stdout is not ours to rename.
  regular_ = ::statx(AT_FDCWD, path_.c_str(), AT_SYMLINK_NOFOLLOW, STATX_TYPE | STATX_BTIME, &status) == 0 &&
             S_ISREG(status.stx_mode);
  // A file's age runs on across restarts.
  const bool born = (status.stx_mask & STATX_BTIME) != 0 && size() != 0;
  started_ = born ? Timestamp(std::chrono::seconds(status.stx_btime.tv_sec)) : now;
  ++generation_;
  return true;
}

uint64_t LogFile::size() const {
  struct stat status {};
  return ::fstat(file_.get(), &status) == 0 ? status.st_size : 0;
}

bool LogFile::ends_mid_line() const {
  const uint64_t end = size();
  if (!regular_ || end == 0) return false;
  const FileDescriptor reader(::open(path_.c_str(), O_RDONLY | O_CLOEXEC));
  char last = 0;
  return ::pread(reader.get(), &last, 1, static_cast<off_t>(end - 1)) == 1 && last != '\n';
}

void LogFile::rotate(Timestamp now) {
  if (regular_ && rotation_.rotate(path_, now)) open(now);
}

uint64_t LogFile::make_room(size_t coming) {
  const uint64_t present = size();
  if (present == 0 || !rotation_.too_large(present + coming)) return present;
  rotate(wall_clock_now());
  return size();
}

Written LogFile::append(std::string_view bytes) {
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t written = ::write(file_.get(), &bytes[done], bytes.size() - done);
    if (written >= 0) {
      done += written;
    } else if (errno != EINTR) {
      Written failure = failed_write(path_);
      const off_t end = ::lseek(file_.get(), 0, SEEK_CUR);
      // If the torn line cannot be taken back, a new generation makes the writer end it.
      if (done != 0 && ::ftruncate(file_.get(), end - static_cast<off_t>(done)) != 0) ++generation_;
      return failure;
    }
  }
  return {bytes.size()};
}

void LogFile::maintain(Timestamp now) {
  struct stat named {};
  struct stat held {};
  if (::stat(path_.c_str(), &named) != 0 || ::fstat(file_.get(), &held) != 0 || named.st_ino != held.st_ino ||
      named.st_dev != held.st_dev) {
    open(now);
  } else if (held.st_size == 0) {
    started_ = now;
  } else if (rotation_.too_old(now - started_)) {
    rotate(now);
  }
}

Written FileSink::write(std::string_view lines) {
  file_.make_room(lines.size());
  if (checked_generation_ != file_.generation()) {
    if (file_.ends_mid_line()) {
      Written ended = file_.append("\n");
      if (ended.bytes == 0) return ended;
    }
    checked_generation_ = file_.generation();
  }
  return file_.append(lines);
}

}  // namespace weir::output
