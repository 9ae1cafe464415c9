// Why this is fast: read() fills one buffer that stays in L2, and frames point into it. Nothing is copied per
// frame, and no page of the file becomes resident in the process.
#include "weir/capture/file_reader.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>

#include "filter.h"
#include "format.h"
#include "input.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::capture {
namespace {

/// Where the kernel isolates its page tables, each system call empties the TLB, so they should be few.
constexpr size_t kBatchBytes = 512 * kKiB;

struct ListedFile {
  std::string path;
  bool was_named = true;  ///< rather than found in a directory

  std::string title() const { return path == "-" ? "standard input" : printable(path); }
};

std::vector<std::string> files_below(const std::string& directory) {
  namespace fs = std::filesystem;
  std::vector<std::string> paths;
  std::error_code error;
  for (fs::recursive_directory_iterator at(directory, error), end; !error && at != end; at.increment(error)) {
    std::error_code dangling;
    if (at->path().filename().string().starts_with('.')) {
      at.disable_recursion_pending();
    } else if (at->is_regular_file(dangling)) {
      paths.push_back(at->path());
    }
  }
  if (error) throw Error(fmt::format("cannot read {}: {}", printable(directory), error.message()));
  if (paths.empty()) throw Error(printable(directory) + " holds no files");
  std::sort(paths.begin(), paths.end(), [](const std::string& a, const std::string& b) {
    return ::strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return paths;
}

std::string why_no_capture(std::string_view start) {
  constexpr std::pair<std::string_view, std::string_view> kCompressors[] = {{"\x28\xb5\x2f\xfd", "zstd"},
                                                                            {"\xfd"
                                                                             "7zX",
                                                                             "xz"},
                                                                            {"BZh", "bzip2"},
                                                                            {"\x04\x22\x4d\x18", "lz4"}};
  if (start.empty()) return "is empty";
  for (const auto& [magic, tool] : kCompressors) {
    if (start.starts_with(magic))
      return fmt::format("is compressed with {0}; use {0} -dc FILE | weir -r -", tool);
  }
  if (start.starts_with("PK\x03\x04")) return "is a zip archive; unpack it first";
  if (start.starts_with("snoo") || start.starts_with("GMBU")) {
    return "is a snoop or NetMon capture; convert it with editcap -F pcapng";
  }
  return "is not a pcap or pcapng file";
}

}  // namespace

class FileReader::State {
 public:
  State(const std::vector<std::string>& paths, Options options) : options_(std::move(options)) {
    for (const std::string& path : paths) list(path, true);
  }

  bool read(Batch& batch) {
    batch.frames.clear();
    while (batch.frames.empty()) {
      if (!input_ && !open_next()) return false;
      fill(batch);
      number_and_filter(batch.frames);
    }
    return true;
  }

  bool may_wait() const { return may_wait_; }
  double progress() const {
    if (may_wait_ || total_bytes_ == 0) return 0;
    return std::min(1.0, static_cast<double>(consumed_bytes_.load()) / static_cast<double>(total_bytes_));
  }

 private:
  void list(const std::string& path, bool was_named) {
    struct stat status {};
    if ((path == "-" ? ::fstat(STDIN_FILENO, &status) : ::stat(path.c_str(), &status)) != 0) {
      throw_errno("cannot read " + printable(path));
    }
    if (S_ISDIR(status.st_mode)) {
      for (const std::string& inner : files_below(path)) list(inner, false);
      return;
    }
    may_wait_ |= !S_ISREG(status.st_mode);
    total_bytes_ += status.st_size;
    files_.push_back({path, was_named});
  }

  const ListedFile& current() const { return files_[opened_ - 1]; }

  void warn(const std::string& message) const {
    if (options_.on_warning) options_.on_warning(message);
  }

  bool open_next() {
    while (opened_ < files_.size()) {
      ++opened_;
      try {
        return open_current();
      } catch (const Error& error) {
        input_.reset();
        if (current().was_named) throw;
        warn(fmt::format("{}; skipped", error.what()));
      }
    }
    return false;
  }

  bool open_current() {
    input_.emplace(current().path, options_.stop_fd, consumed_bytes_);
    carried_.assign(4, 0);
    size_t size = 0;
    for (size_t got = 1; got != 0 && size < carried_.size(); size += got) {
      got = input_->read(MutableBytes(carried_).subspan(size));
    }
    if (input_->was_stopped()) {
      close(nullptr);
      return false;
    }
    const auto magic = load_le<uint32_t>(carried_.data());
    format_ = pcap_format(magic);
    if (!format_) format_ = pcapng_format(magic);
    if (!format_ && !input_->fault().empty()) throw Error(current().title() + ": " + input_->fault());
    if (!format_) throw Error(current().title() + " " + why_no_capture(as_text(carried_).substr(0, size)));
    next_size_ = 0;
    offset_ = 0;
    frames_of_file_ = 0;
    return true;
  }

  /// Reads until a record is whole, or the file ends.
  void fill(Batch& batch) {
    std::vector<uint8_t>& storage = batch.storage;
    storage.resize(std::max({storage.size(), kBatchBytes, next_size_}));
    std::copy(carried_.begin(), carried_.end(), storage.begin());
    size_t size = carried_.size();
    size_t got = 0;
    do {
      got = input_->read(MutableBytes(storage).subspan(size));
      size += got;
    } while (got != 0 && size < next_size_);

    const Format::Progress parsed = format_->parse(Bytes(storage).first(size), batch.frames);
    carried_.assign(storage.begin() + parsed.consumed, storage.begin() + size);
    next_size_ = parsed.next_size;
    offset_ += parsed.consumed;
    frames_of_file_ += batch.frames.size();
    if (got == 0 || parsed.damage != nullptr) close(parsed.damage);
  }

  void close(const char* damage) {
    std::string problem;
    if (input_->was_stopped()) {
      opened_ = files_.size();
    } else if (damage != nullptr) {
      problem = fmt::format("damaged at byte {}: {}", offset_, damage);
    } else if (!input_->fault().empty()) {
      problem = input_->fault();
    } else if (!carried_.empty()) {
      problem = fmt::format("truncated in the record at byte {}", offset_);
    }
    if (!problem.empty()) {
      warn(fmt::format("{}: {}; the {} frames before that were read", current().title(), problem,
                       frames_of_file_));
    }
    input_.reset();
  }

  void number_and_filter(std::vector<Frame>& frames) {
    size_t kept = 0;
    for (Frame& frame : frames) {
      frame.number = ++frames_read_;
      if (frame.link != link_) [[unlikely]] {
        change_link(frame.link);
      }
      if (filter_ != nullptr && filter_->accepts(frame)) frames[kept++] = frame;
    }
    if (!options_.filter.empty()) frames.resize(kept);
  }

  void change_link(LinkType link) {
    link_ = link;
    const auto [entry, is_new] = filters_.try_emplace(link);
    if (is_new && options_.on_link_type) options_.on_link_type(current().title(), link);
    if (is_new && !options_.filter.empty()) {
      try {
        entry->second = std::make_unique<Filter>(options_.filter, link);
      } catch (const Error& error) {
        // "ether host" means nothing on a raw interface beside an Ethernet one, and so selects nothing there.
        if (filters_.size() == 1) throw;
        warn(fmt::format("{}; those frames are left out", error.what()));
      }
    }
    filter_ = entry->second.get();
  }

  Options options_;
  std::vector<ListedFile> files_;
  size_t opened_ = 0;
  bool may_wait_ = false;
  uint64_t total_bytes_ = 0;
  std::atomic<uint64_t> consumed_bytes_{0};

  std::optional<Input> input_;
  std::unique_ptr<Format> format_;
  std::vector<uint8_t> carried_;  ///< the start of a record that the last read cut
  size_t next_size_ = 0;
  uint64_t offset_ = 0;
  uint64_t frames_of_file_ = 0;
  uint64_t frames_read_ = 0;

  std::optional<LinkType> link_;
  std::map<LinkType, std::unique_ptr<Filter>> filters_;
  const Filter* filter_ = nullptr;
};

FileReader::FileReader(const std::vector<std::string>& paths, Options options)
    : state_(std::make_unique<State>(paths, std::move(options))) {}
FileReader::~FileReader() = default;

bool FileReader::read(Batch& batch) { return state_->read(batch); }
bool FileReader::may_wait() const { return state_->may_wait(); }
double FileReader::progress() const { return state_->progress(); }

void for_each_frame(const std::string& path, FunctionRef<void(const Frame&)> take,
                    FileReader::Options options) {
  FileReader reader({path}, std::move(options));
  for (Batch batch; reader.read(batch);) {
    for (const Frame& frame : batch.frames) take(frame);
  }
}

}  // namespace weir::capture
