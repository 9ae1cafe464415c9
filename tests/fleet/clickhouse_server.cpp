#include "clickhouse_server.h"

#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "clickhouse.h"
#include "sensor.h"
#include "weir/base/file.h"

namespace weir::fleet {
namespace {

constexpr const char* kServerProgram = "/usr/sbin/clickhouse-server";

uint16_t free_port() {
  const FileDescriptor socket(::socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  auto* any = reinterpret_cast<sockaddr*>(&address);
  if (::bind(socket.get(), any, size) != 0 || ::getsockname(socket.get(), any, &size) != 0)
    throw_errno("no free port");
  return ntohs(address.sin_port);
}

}  // namespace

bool ClickHouseServer::is_installed() { return ::access(kServerProgram, X_OK) == 0; }

ClickHouseServer::ClickHouseServer() : port_(free_port()) {
  dir_.write("clickhouse.xml", read_file(CLICKHOUSE_CONFIG));
  start();
}

void ClickHouseServer::start() {
  const std::string port = "--http_port=" + std::to_string(port_);
  process_ = ::fork();
  if (process_ == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::close_range(3, ~0U, 0);
    if (::chdir(dir_.path().c_str()) == 0) {
      ::execl(kServerProgram, kServerProgram, "--config-file=clickhouse.xml", "--", port.c_str(), nullptr);
    }
    ::_exit(1);
  }
  const auto answers = [this] {
    try {
      return ask("default", "SELECT 1") == "1\n";
    } catch (const Error&) {
      return false;
    }
  };
  if (!eventually(answers))
    throw Error("clickhouse-server did not start: " + read_file(dir_.path() / "server.log"));
}

void ClickHouseServer::kill() {
  if (process_ <= 0) return;
  ::kill(process_, SIGKILL);
  ::waitpid(std::exchange(process_, 0), nullptr, 0);
}

std::string ClickHouseServer::url(const std::string& database, const std::string& credentials) const {
  return "http://" + credentials + "127.0.0.1:" + std::to_string(port_) + "/" + database;
}

std::string ClickHouseServer::ask(const std::string& database, const std::string& statement) const {
  std::string rows;
  ClickHouse(ClickHouseUrl::parse(url(database)), "", std::chrono::minutes(1))
      .select(statement, [&rows](std::string_view row) { rows.append(row).append("\n"); });
  return rows;
}

}  // namespace weir::fleet
