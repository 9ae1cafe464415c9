#include "open_segment.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "olsh.h"
#include "segment_directory.h"
#include "segment_writer.h"

namespace weir::archive {
namespace {

constexpr size_t kMostPageBytes = 2 * kMiB;
/// A frame is built in memory and written in one call, so that readers only ever see a prefix of it.
constexpr uint32_t kMostFrameRows = 4 * kBlockRows;

FileDescriptor create_file(const std::string& path) {
  FileDescriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  if (!file) throw_errno("cannot write " + path);
  return file;
}

}  // namespace

OpenSegment::OpenSegment(WriteContext& context, Table table, uint32_t capacity)
    : context_(context), table_(table), rows_(capacity), pages_(context.settings.codec, context.compressor) {}

bool OpenSegment::full() const { return rows_.room() == 0 || pages_.bytes() >= kMostPageBytes; }

void OpenSegment::reset(uint64_t sequence) {
  sequence_ = sequence;
  rows_.clear();
  pages_.clear();
  journal_ = {};
  journal_size_ = 0;
  journaled_rows_ = 0;
  journaled_pages_ = 0;
}

void OpenSegment::append(const StagedAlert& alert) {
  rows_.append({&alert.row, 1}, alert.sid, alert.severity);
  pages_.append(alert);
}

void OpenSegment::write_journal() {
  if (journaled_rows_ == rows_.size()) return;
  const std::string& archive = context_.settings.directory;
  const std::string path = journal_path(archive, table_, sequence_);
  if (!journal_) {
    journal_ = create_file(path);
    sync_folder(journal_folder(archive));
  }
  if (table_ == Table::alerts) {
    append_frame(rows_.size() - journaled_rows_, pages_.finish().subspan(journaled_pages_));
  }
  while (journaled_rows_ < rows_.size())
    append_frame(std::min(rows_.size() - journaled_rows_, kMostFrameRows), {});
  if (context_.durable && !context_.disk.sync(journal_.get())) throw_errno("cannot write " + path);
}

void OpenSegment::append_frame(uint32_t rows, std::span<const AlertPage> pages) {
  // A frame lives for minutes, so flows get the fastest codec. Pages have been compressed already.
  const Codec codec = pages.empty() ? Codec::lz4 : context_.settings.codec;
  Buffer frame;
  write_segment({rows_, journaled_rows_, rows, pages, codec, false}, context_.compressor,
                [&frame](uint32_t offset, Bytes bytes) {
                  frame.resize(std::max(frame.size(), offset + bytes.size()));
                  std::copy(bytes.begin(), bytes.end(), frame.begin() + offset);
                });
  if (!context_.disk.write(journal_.get(), journal_size_, frame)) {
    const int cause = errno;
    if (::ftruncate(journal_.get(), static_cast<off_t>(journal_size_)) == 0) errno = cause;
    throw_errno("cannot write " + journal_path(context_.settings.directory, table_, sequence_));
  }
  journal_size_ += frame.size();
  journaled_rows_ += rows;
  journaled_pages_ += pages.size();
}

uint64_t OpenSegment::seal() {
  const Settings& settings = context_.settings;
  const std::string draft = journal_folder(settings.directory) + "/sealing";
  const std::string partition = partition_folder(settings.directory, hour() * kHourMs);
  const auto check = [&partition](bool done) {
    if (!done) throw_errno("cannot write to " + partition);
  };
  // Alerts stay in their order, since an alert's id is its place.
  const std::vector<uint32_t> order =
      settings.olsh && table_ == Table::flows ? olsh_order(rows_) : std::vector<uint32_t>();
  SegmentHeader header;
  try {
    const FileDescriptor file = create_file(draft);
    header = write_segment(
        {rows_, 0, rows_.size(), pages_.finish(), settings.codec, true, settings.bitmaps, order},
        context_.compressor,
        [&](uint32_t offset, Bytes bytes) { check(context_.disk.write(file.get(), offset, bytes)); });
    check(!context_.durable || context_.disk.sync(file.get()));
    if (::mkdir(partition.c_str(), 0755) == 0) sync_folder(settings.directory);
    const std::string path =
        partition + "/" + segment_name(table_, sequence_, header.first_ms, header.last_ms);
    check(::rename(draft.c_str(), path.c_str()) == 0);
  } catch (...) {
    ::unlink(draft.c_str());
    throw;
  }
  sync_folder(partition);
  ::unlink(journal_path(settings.directory, table_, sequence_).c_str());
  return header.size;
}

void OpenSegment::sync_folder(const std::string& folder) {
  if (!context_.durable) return;
  // Some file systems cannot sync a folder, and there is nothing else to do about it.
  const FileDescriptor handle(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (handle) context_.disk.sync(handle.get());
}

}  // namespace weir::archive
