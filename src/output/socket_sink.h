#pragma once

#include <chrono>
#include <string>

#include "weir/base/file.h"
#include "weir/output/line_sink.h"

namespace weir::output {

/// Lines to a Unix socket that another program listens on. It connects, and reconnects, by itself.
class SocketSink final : public LineSink {
 public:
  struct Options {
    std::string path;
    bool stream = false;   ///< otherwise one datagram a line
    bool patient = false;  ///< waits for a slow reader without limit
    std::string header;    ///< makes each datagram a syslog message: this, and the line without its newline
  };

  /// Throws Error for a path that is too long, or if it is patient and nothing listens.
  explicit SocketSink(Options options);

  Written write(std::string_view lines) override;

 private:
  using Clock = std::chrono::steady_clock;

  bool connect();
  /// The bytes sent, or -1 with errno set.
  ssize_t send(std::string_view bytes, Clock::time_point deadline);
  Written write_stream(std::string_view lines, Clock::time_point deadline);
  Written write_datagrams(std::string_view lines, Clock::time_point deadline);

  Options options_;
  FileDescriptor socket_;
  std::string unsent_;  ///< the rest of a line that the stream took part of
  Clock::time_point next_wait_;
};

class StandardOutputSink final : public LineSink {
 public:
  Written write(std::string_view lines) override;
};

}  // namespace weir::output
