#pragma once

#include <chrono>

#include "open_segment.h"
#include "retention.h"
#include "weir/archive/writer.h"

namespace weir::archive {

/// The writer's work, on one thread: it decides when segments are sealed, and what to do when that fails.
/// A failure of the disk is counted and reported, never thrown.
class Store {
 public:
  /// Throws Error if the archive cannot be made or locked.
  Store(const Settings& settings, Source source, CounterRegistry& counters, Writer::Warn warn, Disk& disk);

  /// Seals the journals that a crash or a full disk left behind.
  void recover();
  void append(std::span<const event::FlowRecord> records);
  void append(const StagedAlert& alert);
  /// Makes every row visible to queries, seals what has waited long enough, and deletes what is due.
  void flush();
  void seal_all();

  /// Why rows were lost; empty if none were.
  std::string loss() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Filling {
    OpenSegment segment;
    Counter& taken;
    Counter& lost;
    Clock::time_point started;
  };

  void start(Filling& filling);
  /// How many of `records`, which would fit, come before a new hour starts its own segment.
  size_t before_next_hour(const Filling& filling, std::span<const event::FlowRecord> records) const;
  void seal(Filling& filling);
  void recover(const Part& journal);
  void expire();
  bool attempt(FunctionRef<void()> step);
  void note_success();

  Settings settings_;
  FileDescriptor lock_;
  Writer::Warn warn_;
  WriteContext context_;
  Retention retention_;
  Filling flows_;
  Filling alerts_;
  Counter& segments_;
  Counter& errors_;
  uint64_t last_sequence_ = 0;
  bool failing_ = false;
  bool journals_left_ = true;
  std::string last_error_;
};

}  // namespace weir::archive
