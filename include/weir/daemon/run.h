#pragma once

#include <optional>

#include "weir/daemon/config.h"

namespace weir::daemon {

/// What the engine's command line asks for. It overrides the Config.
struct Invocation {
  ConfigSource source;
  std::vector<std::string> captures;
  std::vector<std::string> interfaces;
  std::string queues;
  std::string log_directory;
  std::string filter;
  std::optional<bool> verify_checksums;
  bool simulate_ips = false;
  bool profile_rules = false;
  bool verbose = false;
  bool json = false;
};

/// Inspects traffic until it ends or SIGTERM or SIGINT comes, and prints a summary. Call it before any thread
/// starts. Throws Error.
void run(const Invocation& invocation);

/// Loads the settings and the rules, and says so. Throws Error if they are not fit to run.
void test_config(const Invocation& invocation);

}  // namespace weir::daemon
