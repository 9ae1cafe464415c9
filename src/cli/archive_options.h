#pragma once

#include "weir/archive/query.h"
#include "weir/cli/command.h"
#include "weir/daemon/config.h"

namespace weir::cli {

/// Which archive a command reads.
struct ArchiveChoice {
  std::string directory;
  daemon::ConfigSource config;

  void add_to(Command& command);
  std::string path() const;
};

/// What bounds a query: its time range, and how long it may take.
struct QueryBounds {
  std::string since;
  std::string until;
  std::string timeout;
  uint64_t threads = 0;

  void add_to(Command& command);
  archive::Filter narrow(archive::Filter filter) const;
  archive::Limits limits() const;
};

/// Names each piece of damage on stderr, and returns the exit status.
int report_damage(const std::vector<std::string>& damage);

}  // namespace weir::cli
