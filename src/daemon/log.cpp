#include "log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

namespace weir::daemon {
namespace {

/// systemd.exec(5): the variable is inherited, so it counts only if it names this very stream.
bool stderr_is_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return stream != nullptr && ::fstat(STDERR_FILENO, &status) == 0 &&
         stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

}  // namespace

Log::Log(LogLevel level, bool is_service)
    : level_(level),
      to_journal_(stderr_is_journal()),
      logger_(std::make_shared<spdlog::logger>("weir", std::make_shared<spdlog::sinks::stderr_sink_mt>())) {
  logger_->set_pattern(to_journal_ ? "%v" : is_service ? "%Y-%m-%d %T %n: %v" : "%n: %v");
}

void Log::write(LogLevel level, std::string_view message) const {
  constexpr std::string_view kPriorities[] = {"<7>", "<6>", "<4>", "<3>"};
  constexpr std::string_view kLabels[] = {"", "", "warning: ", "error: "};
  if (level < level_) return;
  logger_->info("{}{}", (to_journal_ ? kPriorities : kLabels)[static_cast<size_t>(level)], message);
}

}  // namespace weir::daemon
