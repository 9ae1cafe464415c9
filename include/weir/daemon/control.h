#pragma once

#include <optional>
#include <string>

// The client of a running daemon's control socket. Each call returns nothing if no daemon listens there, and
// throws Error if the socket may not be opened or the daemon does not answer.
namespace weir::daemon {

struct ReloadResult {
  bool ok = false;
  std::string message;  ///< the rules now running, or why the old ones still are
};

/// Waits until the new rules run or are refused.
std::optional<ReloadResult> request_reload(const std::string& socket_path);
/// One JSON object, as `weir status --json` prints it.
std::optional<std::string> request_status(const std::string& socket_path);

/// That object as tables for people. Throws Error.
std::string format_status(const std::string& json);

}  // namespace weir::daemon
