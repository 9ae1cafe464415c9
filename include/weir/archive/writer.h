#pragma once

#include <functional>
#include <memory>
#include <span>

#include "weir/archive/disk.h"
#include "weir/archive/settings.h"
#include "weir/base/counters.h"
#include "weir/event/flow_record.h"

namespace weir::archive {

enum class Source : uint8_t {
  live,  ///< a producer never waits: what a full queue cannot take is dropped and counted
  file   ///< a producer waits for room, and nothing is dropped
};

/// Owns an archive's directory and the one thread that writes to it. Thread-safe.
class Writer {
 public:
  /// Told, on the writer's thread, when writing starts to fail and when it works again.
  using Warn = std::function<void(const std::string& message)>;

  /// Makes the directory if it is new. Throws Error if it cannot be written, or if another writer has it.
  /// The thread starts here, so block signals first.
  Writer(const Settings& settings, Source source, CounterRegistry& counters, Warn warn = {},
         std::shared_ptr<Disk> disk = std::make_shared<Disk>());
  /// Closes, without reporting a failure.
  ~Writer();

  /// For one worker's flows and alerts. Flush it before close(), and destroy it before the Writer.
  std::unique_ptr<event::Sink> make_sink();
  /// Copies a batch of any size, such as one datagram's records.
  void append(std::span<const event::FlowRecord> records);

  /// Returns once queries can see all that was appended, or flushed by a sink, before the call.
  void sync();
  /// Writes and indexes everything. Throws Error, naming the cause, if a file source lost records.
  void close();

 private:
  class Thread;
  std::unique_ptr<Thread> thread_;
};

}  // namespace weir::archive
