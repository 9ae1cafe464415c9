#pragma once

#include <memory>
#include <string_view>

#include "weir/daemon/config.h"

namespace spdlog {
class logger;
}

namespace weir::daemon {

/// Messages for the operator, on standard error. Thread-safe.
class Log {
 public:
  /// A service's lines carry the time, or under journald their priority.
  Log(LogLevel level, bool is_service);

  void debug(std::string_view message) const { write(LogLevel::debug, message); }
  void info(std::string_view message) const { write(LogLevel::info, message); }
  void warn(std::string_view message) const { write(LogLevel::warning, message); }
  void error(std::string_view message) const { write(LogLevel::error, message); }

  bool is_verbose() const { return level_ == LogLevel::debug; }

 private:
  void write(LogLevel level, std::string_view message) const;

  LogLevel level_;
  bool to_journal_;
  std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace weir::daemon
