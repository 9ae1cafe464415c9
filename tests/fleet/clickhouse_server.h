#pragma once

#include <sys/types.h>

#include <string>

#include "support/files.h"

namespace weir::fleet {

/// A real clickhouse-server on a free loopback port, with its data in a temporary folder.
class ClickHouseServer {
 public:
  static bool is_installed();

  ClickHouseServer();
  ~ClickHouseServer() { kill(); }

  /// Returns once it answers.
  void start();
  void kill();
  std::string url(const std::string& database, const std::string& credentials = "") const;
  /// The rows of the answer, each ended by a newline.
  std::string ask(const std::string& database, const std::string& statement) const;

 private:
  test::TempDir dir_;
  uint16_t port_;
  pid_t process_ = 0;
};

}  // namespace weir::fleet
