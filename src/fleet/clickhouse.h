#pragma once

#include <memory>
#include <string>

#include "weir/base/error.h"
#include "weir/base/function_ref.h"
#include "weir/fleet/settings.h"

namespace httplib {
class Client;
}

namespace weir::fleet {

struct ClickHouseUrl {
  std::string origin;  ///< "http://host:8123": all that messages show, since the rest may hold a password
  std::string user;
  std::string password;
  std::string database = "weir";

  /// Throws UsageError.
  static ClickHouseUrl parse(std::string_view text);
};

/// The server lacks the database or a table.
class MissingTable : public Error {
 public:
  using Error::Error;
};

/// ClickHouse's HTTP interface. Calls throw Error, with the server's own words if it answered.
class ClickHouse {
 public:
  ClickHouse(ClickHouseUrl url, const std::string& ca_file, Duration read_timeout);
  ~ClickHouse();

  /// Calls `take` with each line of the answer as it arrives.
  void select(const std::string& statement, FunctionRef<void(std::string_view row)> take);
  /// `rows` are TabSeparated.
  void insert(std::string_view table, std::string_view columns, std::string rows);
  /// Makes the database and tables that are missing.
  void create_schema();
  /// From another thread: fails the request that is under way.
  void interrupt();

 private:
  void post(const std::string& parameters, std::string body, FunctionRef<void(std::string_view)> take = {});

  ClickHouseUrl url_;
  std::unique_ptr<httplib::Client> client_;
};

}  // namespace weir::fleet
