// A segment is a run of entries: "wsp1", the CRC-32 of the rest, the length of the lines (32 bits), the time
// in seconds (32), the first line's id (64), and the lines. Numbers are little-endian.
#include "spool.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <filesystem>
#include <random>

#include "weir/base/cursor.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::fleet {
namespace {

constexpr std::string_view kEntryMagic = "wsp1";
constexpr size_t kEntryHeaderSize = 24;
constexpr size_t kChecksumEnd = 8;
constexpr uint64_t kLargestSegment = 8 * kMiB;

uint32_t entry_checksum(Bytes header, Bytes lines) {
  const Bytes covered = header.subspan(kChecksumEnd);
  return ::crc32_z(::crc32_z(0, covered.data(), covered.size()), lines.data(), lines.size());
}

/// Returns the number of bytes that belong to no sound entry.
size_t parse_segment(std::string_view rest, std::vector<SpooledLine>& lines) {
  size_t damaged = 0;
  while (!rest.empty()) {
    Cursor entry(as_bytes(rest));
    entry.skip(kEntryMagic.size());
    const uint32_t checksum = entry.le32();
    const uint32_t size = entry.le32();
    const uint32_t logged = entry.le32();
    uint64_t id = entry.le64();
    const Bytes content = entry.take(size);
    if (!entry.ok() || size == 0 ||
        checksum != entry_checksum(as_bytes(rest).first(kEntryHeaderSize), content)) {
      const size_t next = std::min(rest.find(kEntryMagic, 1), rest.size());
      damaged += next;
      rest.remove_prefix(next);
      continue;
    }
    for (std::string_view text = as_text(content); !text.empty(); ++id) {
      lines.push_back({id, logged, text.substr(0, text.find('\n'))});
      text.remove_prefix(std::min(lines.back().text.size() + 1, text.size()));
    }
    rest = as_text(entry.rest());
  }
  return damaged;
}

/// Ids count up from a random start, which keeps those of all runs of all sensors apart with no state.
uint64_t random_first_id() {
  std::random_device source;
  return uint64_t{source()} << 32 | source();
}

}  // namespace

Spool::Spool(Options options, CounterRegistry& counters)
    : options_(std::move(options)),
      segment_size_(std::min(options_.size / 8, kLargestSegment)),
      bytes_(counters.gauge(options_.counter_prefix + ".spool.bytes", "Bytes that wait in the spool")),
      evicted_(
          counters.counter(options_.counter_prefix + ".spool.evicted", "Events deleted from a full spool")),
      damaged_(counters.counter(options_.counter_prefix + ".spool.damaged",
                                "Bytes of the spool that could not be read")),
      next_id_(random_first_id()) {
  std::error_code error;
  std::filesystem::create_directories(options_.directory, error);
  if (error) throw Error("cannot make the spool " + options_.directory + ": " + error.message());
  folder_ = FileDescriptor(::open(options_.directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder_ || ::access(options_.directory.c_str(), W_OK) != 0)
    throw_errno("cannot write " + options_.directory);
  if (::flock(folder_.get(), LOCK_EX | LOCK_NB) != 0) {
    throw Error("another process uses the spool " + options_.directory + "; set fleet.spool.directory");
  }
  find_segments();
}

std::string Spool::path_of(uint64_t number) const {
  return fmt::format("{}/{:012}.spool", options_.directory, number);
}

void Spool::find_segments() {
  for (const auto& entry : std::filesystem::directory_iterator(options_.directory)) {
    const auto number = parse_number<uint64_t>(entry.path().stem().string());
    if (!number || entry.path().filename() != std::filesystem::path(path_of(*number)).filename()) continue;
    segments_.push_back({*number, entry.file_size()});
    bytes_.add(segments_.back().size);
    next_number_ = std::max(next_number_, *number + 1);
  }
  std::sort(segments_.begin(), segments_.end(),
            [](const Segment& a, const Segment& b) { return a.number < b.number; });
}

void Spool::remove(size_t index) {
  ::unlink(path_of(segments_[index].number).c_str());
  bytes_.subtract(segments_[index].size);
  if (index + 1 == segments_.size()) open_segment_ = FileDescriptor();
  segments_.erase(segments_.begin() + static_cast<ptrdiff_t>(index));
}

void Spool::make_room(std::unique_lock<std::mutex>& lock, size_t coming) {
  const auto fits = [&] { return segments_.empty() || bytes_.value() + coming <= options_.size; };
  if (options_.patient) changed_.wait(lock, [&] { return fits() || stalled_; });
  const size_t oldest = first_is_taken_ ? 1 : 0;
  while (!fits() && oldest < segments_.size()) {
    std::vector<SpooledLine> lines;
    try {
      parse_segment(read_file(path_of(segments_[oldest].number)), lines);
    } catch (const Error&) {
      damaged_.add(segments_[oldest].size);
    }
    evicted_.add(lines.size());
    remove(oldest);
    if (!std::exchange(overflowing_, true))
      options_.report(options_.directory + " is full; its oldest events are being lost");
  }
}

output::Written Spool::append(std::string_view lines) {
  if (lines.empty()) return {};
  const size_t size = kEntryHeaderSize + lines.size();
  std::unique_lock lock(mutex_);
  make_room(lock, size);
  if (!open_segment_) {
    open_segment_ =
        FileDescriptor(::open(path_of(next_number_).c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640));
    if (!open_segment_) return output::failed_write(options_.directory);
    segments_.push_back({next_number_++, 0});
  }
  std::array<uint8_t, kEntryHeaderSize> header{};
  std::copy(kEntryMagic.begin(), kEntryMagic.end(), header.begin());
  store_le<uint32_t>(&header[8], lines.size());
  store_le<uint32_t>(&header[12], to_millis(wall_clock_now()) / 1000);
  store_le(&header[16], next_id_);
  store_le(&header[4], entry_checksum(header, as_bytes(lines)));
  next_id_ += std::count(lines.begin(), lines.end(), '\n');

  Segment& segment = segments_.back();
  if (!write_all(open_segment_.get(), as_text(header)) || !write_all(open_segment_.get(), lines)) {
    output::Written failure = output::failed_write(options_.directory);
    const auto end = static_cast<off_t>(segment.size);
    if (::ftruncate(open_segment_.get(), end) != 0 || ::lseek(open_segment_.get(), end, SEEK_SET) != end) {
      open_segment_ = FileDescriptor();
    }
    return failure;
  }
  segment.size += size;
  bytes_.add(size);
  if (segment.size >= segment_size_) {
    open_segment_ = FileDescriptor();
    changed_.notify_all();
  }
  return {lines.size()};
}

bool Spool::take(Shipment& shipment, Duration gather) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, gather, [this] { return hurried_ || segments_.size() > (open_segment_ ? 1 : 0); });
  if (segments_.empty()) return false;
  if (segments_.size() == 1) open_segment_ = FileDescriptor();
  first_is_taken_ = true;
  const std::string path = path_of(segments_.front().number);
  size_t damaged = segments_.front().size;
  lock.unlock();

  shipment.lines.clear();
  try {
    shipment.storage = read_file(path);
    damaged = parse_segment(shipment.storage, shipment.lines);
    if (damaged != 0) options_.report(fmt::format("{}: passing over {} damaged bytes", path, damaged));
  } catch (const Error& error) {
    // Running out of descriptors, say, is no reason to give the segment up.
    if (::access(path.c_str(), R_OK) == 0) throw;
    options_.report(error.what());
  }
  lock.lock();
  damaged_.add(damaged);
  return true;
}

void Spool::delivered() {
  const std::lock_guard lock(mutex_);
  remove(0);
  first_is_taken_ = stalled_ = false;
  overflowing_ = overflowing_ && !segments_.empty();
  changed_.notify_all();
}

void Spool::stalled() {
  std::unique_lock lock(mutex_);
  stalled_ = true;
  changed_.notify_all();
  if (segments_.empty()) return;
  const std::deque<Segment> waiting = segments_;
  const uint64_t first = std::exchange(durable_before_, segments_.back().number);
  lock.unlock();
  for (const Segment& segment : waiting) {
    if (segment.number < first) continue;
    const FileDescriptor file(::open(path_of(segment.number).c_str(), O_RDONLY | O_CLOEXEC));
    if (file) ::fdatasync(file.get());
  }
  ::fsync(folder_.get());
}

void Spool::hurry() {
  const std::lock_guard lock(mutex_);
  hurried_ = true;
  changed_.notify_all();
}

}  // namespace weir::fleet
