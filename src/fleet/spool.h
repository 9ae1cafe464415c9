#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <vector>

#include "weir/base/counters.h"
#include "weir/base/file.h"
#include "weir/output/line_sink.h"

namespace weir::fleet {

struct SpooledLine {
  uint64_t id = 0;      ///< the same each time that this line is delivered
  uint32_t logged = 0;  ///< when it was spooled, in seconds since the epoch
  std::string_view text;
};

/// The lines of one segment.
struct Shipment {
  std::string storage;
  std::vector<SpooledLine> lines;
};

/// A bounded queue of lines on disk, for any number of writers and one reader. It is a folder of numbered
/// segments; the reader takes the oldest whole and deletes it once it is delivered, so there is no cursor to
/// keep in step, and a crash at any moment can repeat lines but not lose them.
class Spool {
 public:
  struct Options {
    std::string directory;
    uint64_t size = 0;
    bool patient = false;  ///< a writer waits for room for as long as the reader is making it
    std::string counter_prefix;
    output::Report report;
  };

  /// Throws Error if the folder cannot be made, or another process has it.
  Spool(Options options, CounterRegistry& counters);

  /// Takes all of `lines` or none. The oldest segments are deleted to make room.
  output::Written append(std::string_view lines);

  /// Waits for a full segment, but no longer than `gather` and not after hurry(). False if there is nothing.
  bool take(Shipment& shipment, Duration gather);
  /// Deletes what take() gave.
  void delivered();
  /// For the reader to say that it cannot deliver. What waits is made durable.
  void stalled();
  void hurry();

  uint64_t waiting_bytes() const { return bytes_.value(); }
  uint64_t lost() const { return evicted_.value(); }

 private:
  struct Segment {
    uint64_t number = 0;
    uint64_t size = 0;
  };

  std::string path_of(uint64_t number) const;
  void find_segments();
  void make_room(std::unique_lock<std::mutex>& lock, size_t coming);
  void remove(size_t index);

  Options options_;
  uint64_t segment_size_;
  FileDescriptor folder_;
  Counter& bytes_;
  Counter& evicted_;
  Counter& damaged_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Segment> segments_;
  FileDescriptor open_segment_;  ///< the last, while it grows
  uint64_t next_number_ = 1;
  uint64_t next_id_;
  uint64_t durable_before_ = 0;
  bool first_is_taken_ = false;
  bool stalled_ = false;
  bool hurried_ = false;
  bool overflowing_ = false;
};

}  // namespace weir::fleet
