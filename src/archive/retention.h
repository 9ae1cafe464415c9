#pragma once

#include <span>

#include "weir/archive/settings.h"
#include "weir/base/counters.h"

namespace weir::archive {

/// Deletes the oldest files of an archive. A file's age counts from when it was written, never from the times
/// of its rows, so that an old capture or a router with a wrong clock costs nothing.
class Retention {
 public:
  Retention(const Settings& settings, CounterRegistry& counters);

  void note_written(uint64_t bytes) { size_.add(bytes); }
  /// Looks at the files only if something may be due. Journals with a sequence in `in_use` are left alone.
  void enforce(Timestamp now, std::span<const uint64_t> in_use);

 private:
  const Settings& settings_;
  Timestamp next_look_;
  Counter& size_;
  Counter& expired_;
};

}  // namespace weir::archive
