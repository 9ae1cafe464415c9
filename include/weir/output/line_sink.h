#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "weir/base/time.h"

namespace weir::output {

/// Takes a line for the operator, such as "cannot write eve.json: No space left on device". Any thread calls
/// it.
using Report = std::function<void(std::string_view)>;

struct Written {
  size_t bytes = 0;   ///< always whole lines
  std::string cause;  ///< why the rest was not taken
};

/// "cannot write NAME: " and the text of errno.
Written failed_write(const std::string& name, size_t bytes = 0);

/// Where a log's lines end up. One thread at a time calls it, and when live that is never a worker.
class LineSink {
 public:
  virtual ~LineSink() = default;

  /// `lines` each end in a newline. What is not taken is counted as lost, and later lines are still offered.
  virtual Written write(std::string_view lines) = 0;
  /// Called about once a second when live, and after Logs::reopen(): the time to rotate or reconnect.
  virtual void maintain(Timestamp /*now*/) {}
};

}  // namespace weir::output
