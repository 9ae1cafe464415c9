#include "layout.h"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "segment_directory.h"
#include "weir/base/text.h"

namespace weir::archive {
namespace {

constexpr std::string_view kFormatPrefix = "weir archive ";
constexpr std::string_view kHourPattern = "0000-00-00T00";

std::string format_path(const std::string& archive) { return archive + "/FORMAT"; }
std::string_view extension_of(Table table) { return table == Table::flows ? ".flows" : ".alerts"; }

/// Empty for a folder that is gone, as retention may have it at any moment.
std::vector<std::string> names_in(const std::string& folder) {
  std::vector<std::string> names;
  DIR* stream = ::opendir(folder.c_str());
  if (stream == nullptr) {
    if (errno == ENOENT || errno == ENOTDIR) return names;
    throw_errno("cannot read " + folder);
  }
  while (const dirent* entry = ::readdir(stream)) names.emplace_back(entry->d_name);
  ::closedir(stream);
  return names;
}

bool is_partition_name(std::string_view name) {
  return std::equal(name.begin(), name.end(), kHourPattern.begin(), kHourPattern.end(),
                    [](char c, char pattern) { return pattern == '0' ? is_digit(c) : c == pattern; });
}

/// Adds the folder's files whose names are `numbers` numbers and a table's extension.
void collect_parts(const std::string& folder, size_t numbers, std::vector<Part>& parts) {
  for (const std::string& name : names_in(folder)) {
    const Table table = name.ends_with(extension_of(Table::flows)) ? Table::flows : Table::alerts;
    if (!name.ends_with(extension_of(table))) continue;
    const auto words = split(std::string_view(name).substr(0, name.rfind('.')), '-');
    std::vector<int64_t> values;
    for (const std::string_view word : words) {
      if (const auto value = parse_number<int64_t>(word); value && *value <= kLatestMs)
        values.push_back(*value);
    }
    if (words.size() != numbers || values.size() != numbers) continue;
    parts.push_back({fmt::format("{}/{}", folder, name), table, static_cast<uint64_t>(values[0])});
    if (numbers == 3) parts.back().span = {values[1] * 1000, (values[2] + 1) * 1000};
  }
}

std::vector<Part> by_sequence(std::vector<Part> parts) {
  std::stable_sort(parts.begin(), parts.end(),
                   [](const Part& a, const Part& b) { return a.sequence < b.sequence; });
  return parts;
}

void make_folders(const std::string& path) {
  for (size_t end = 0; end != std::string::npos;) {
    end = path.find('/', end + 1);
    const std::string folder = path.substr(0, end);
    if (::mkdir(folder.c_str(), 0755) != 0 && errno != EEXIST) throw_errno("cannot make " + folder);
  }
}

/// The offset of the first sound header after `offset`, or `size`.
uint64_t next_frame(int fd, uint64_t offset, uint64_t size) {
  Buffer window(256 * kKiB);
  for (++offset; offset < size; offset += window.size() - SegmentHeader::kSize) {
    const Bytes bytes = read_at(fd, offset, window);
    for (size_t at = 0; (at = as_text(bytes).find(kSegmentMagic, at)) != std::string_view::npos; ++at) {
      if (SegmentHeader::decode(bytes.subspan(at))) return offset + at;
    }
  }
  return size;
}

}  // namespace

std::string journal_folder(const std::string& archive) { return archive + "/journal"; }

std::string journal_path(const std::string& archive, Table table, uint64_t sequence) {
  return fmt::format("{}/{:010}{}", journal_folder(archive), sequence, extension_of(table));
}

std::string partition_folder(const std::string& archive, int64_t time_ms) {
  return archive + "/" + format_timestamp(from_micros(time_ms * 1000)).substr(0, kHourPattern.size());
}

std::string segment_name(Table table, uint64_t sequence, int64_t first_ms, int64_t last_ms) {
  return fmt::format("{:010}-{}-{}{}", sequence, first_ms / 1000, last_ms / 1000, extension_of(table));
}

FileDescriptor lock_archive(const std::string& archive) {
  if (archive.empty()) throw Error("archive.directory is empty");
  make_folders(journal_folder(archive));
  const std::string path = format_path(archive);
  FileDescriptor lock(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644));
  if (!lock) throw_errno("cannot write " + path);
  if (::flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) throw_errno("cannot lock " + path);
    throw Error(fmt::format(
        "another weir is writing to the archive {}; give this one its own archive.directory", archive));
  }
  if (file_size(lock.get()) == 0 &&
      !write_all(lock.get(), fmt::format("{}{}\n", kFormatPrefix, kFormatVersion))) {
    throw_errno("cannot write " + path);
  }
  check_format(archive);
  return lock;
}

void check_format(const std::string& archive) {
  const std::string path = format_path(archive);
  if (::access(path.c_str(), F_OK) != 0 && (errno == ENOENT || errno == ENOTDIR)) {
    const bool below = ::access(format_path(archive + "/archive").c_str(), F_OK) == 0;
    throw Error(fmt::format("there is no archive at {}{}", archive,
                            below ? fmt::format("; did you mean {}/archive?", archive) : ""));
  }
  // Each segment has its version too, so a marker that a crash left empty or garbled bars nothing.
  const std::string text = read_file(path);
  if (!text.starts_with(kFormatPrefix)) return;
  const auto version = parse_number<uint32_t>(trim(std::string_view(text).substr(kFormatPrefix.size())));
  if (version > kFormatVersion) {
    throw Error(fmt::format("{} is in format {}, and this weir reads format {}; use a later release", archive,
                            *version, kFormatVersion));
  }
}

std::vector<Part> list_segments(const std::string& archive) {
  std::vector<Part> parts;
  for (const std::string& name : names_in(archive)) {
    if (is_partition_name(name)) collect_parts(fmt::format("{}/{}", archive, name), 3, parts);
  }
  return by_sequence(std::move(parts));
}

std::vector<Part> list_journals(const std::string& archive) {
  std::vector<Part> parts;
  collect_parts(journal_folder(archive), 1, parts);
  return by_sequence(std::move(parts));
}

std::vector<Part> read_frames(const Part& journal, std::vector<std::string>& damage) {
  std::vector<Part> frames;
  Part frame = journal;
  frame.journal = std::make_shared<FileDescriptor>(::open(journal.path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!*frame.journal) {
    if (errno == ENOENT) return frames;
    throw_errno("cannot read " + journal.path);
  }
  const int fd = frame.journal->get();
  const uint64_t size = file_size(fd);
  // A frame that the file ends in is being written, or was when the writer died. That is no damage.
  while (frame.offset + SegmentHeader::kSize <= size) {
    std::array<uint8_t, SegmentHeader::kSize> bytes{};
    const auto header = SegmentHeader::decode(read_at(fd, frame.offset, bytes));
    if (!header) {
      if (file_size(fd) < size) break;  // the writer took back a frame that did not fit on the disk
      const uint64_t next = next_frame(fd, frame.offset, size);
      damage.push_back(fmt::format("{}: bytes {} to {} are no frame", journal.path, frame.offset, next - 1));
      frame.offset = next;
      continue;
    }
    if (frame.offset + header->size > size) break;
    frame.span = {header->first_ms / 1000 * 1000, (header->last_ms / 1000 + 1) * 1000};
    frame.first_row = header->first_row;
    frames.push_back(frame);
    frame.offset += header->size;
  }
  return frames;
}

Bytes read_at(int fd, uint64_t offset, MutableBytes out) {
  size_t done = 0;
  while (done < out.size()) {
    const ssize_t got = ::pread(fd, &out[done], out.size() - done, static_cast<off_t>(offset + done));
    if (got == 0 || (got < 0 && errno != EINTR)) break;
    if (got > 0) done += got;
  }
  return out.first(done);
}

uint64_t file_size(int fd) {
  struct stat status {};
  return ::fstat(fd, &status) == 0 ? status.st_size : 0;
}

}  // namespace weir::archive
