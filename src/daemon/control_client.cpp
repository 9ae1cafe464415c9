#include <fmt/format.h>
#include <sys/socket.h>
#include <nlohmann/json.hpp>

#include <cerrno>

#include "control_server.h"
#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/daemon/control.h"

namespace weir::daemon {
namespace {

using Json = nlohmann::json;

std::optional<std::string> ask_daemon(const std::string& path, std::string_view line,
                                      std::chrono::seconds patience) {
  const FileDescriptor socket = connect_unix(path);
  if (!socket && (errno == ENOENT || errno == ECONNREFUSED)) return std::nullopt;
  if (!socket && errno == EACCES)
    throw Error("cannot open " + printable(path) + ": only root and weir's group may");
  const timeval timeout{patience.count(), 0};
  if (!socket || ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
      ::send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL) < 0) {
    throw_errno("cannot reach weir at " + printable(path));
  }
  std::string answer;
  while (!answer.ends_with('\n')) {
    char bytes[4096];
    const ssize_t got = ::recv(socket.get(), bytes, sizeof bytes, 0);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0)
      throw Error("weir at " + printable(path) +
                  (got == 0 ? " stopped before it answered" : " does not answer"));
    answer.append(bytes, got);
  }
  answer.pop_back();
  return answer;
}

std::string text_in(const Json& object, const char* key) {
  return printable(object.at(key).get<std::string>());
}
std::string count_in(const Json& object, const char* key) {
  return with_commas(object.at(key).get<uint64_t>());
}
std::string size_in(const Json& object, const char* key) {
  return format_size(object.at(key).get<uint64_t>());
}

std::string status_heading(const Json& status) {
  const auto uptime = status.at("uptime_seconds").get<uint64_t>();
  const Json& rates = status.at("rates");
  const Json& totals = status.at("totals");
  const Json& reloads = status.at("reloads");
  std::string out = fmt::format(
      "weir {}, {} on {}, {} worker(s), up {}d {:02}:{:02}:{:02}\n\n", text_in(status, "version"),
      text_in(status, "mode"),
      printable(fmt::format("{}", fmt::join(status.at("sources").get<std::vector<std::string>>(), ", "))),
      count_in(status, "workers"), uptime / 86400, uptime / 3600 % 24, uptime / 60 % 60, uptime % 60);
  out += fmt::format("traffic  {}packets/s, {}b/s; {} packets and {} in all\n",
                     with_prefix(rates.at("packets_per_second")), with_prefix(rates.at("bits_per_second")),
                     count_in(totals, "packets"), size_in(totals, "bytes"));
  out += fmt::format("alerts   {:.1f}/s; {} in all\n", rates.at("alerts_per_second").get<double>(),
                     count_in(totals, "alerts"));
  out += fmt::format("rules    {} loaded, {} skipped\n", count_in(status.at("rules"), "loaded"),
                     count_in(status.at("rules"), "skipped"));
  out += fmt::format("reloads  {} succeeded, {} failed\n", count_in(reloads, "succeeded"),
                     count_in(reloads, "failed"));
  if (const Json& recent = reloads.at("recent"); !recent.empty()) {
    out += fmt::format("         {} {}\n", text_in(recent.back(), "time"), text_in(recent.back(), "message"));
  }
  out += fmt::format("memory   {} resident\n", size_in(status.at("memory"), "resident"));
  for (const Json& warning : status.at("warnings"))
    out += fmt::format("warning  {}\n", text_in(warning, "message"));
  return out;
}

std::string status_tables(const Json& status) {
  std::string drops;
  for (const auto& cause : status.at("drops").items()) {
    if (cause.value() != 0)
      drops += fmt::format("  {:<36}{:>14}\n", printable(cause.key()), with_commas(cause.value()));
  }
  std::string out = "\ndrops by cause\n" + (drops.empty() ? "  none\n" : drops);
  out += fmt::format("\n{:<24}{:>14}{:>14}{:>14}\n", "memory pool", "used", "limit", "refused");
  for (const auto& pool : status.at("memory").at("pools").items()) {
    out += fmt::format("  {:<22}{:>14}{:>14}{:>14}\n", printable(pool.key()), size_in(pool.value(), "used"),
                       size_in(pool.value(), "limit"), count_in(pool.value(), "refused"));
  }
  if (!status.at("top_alerts").empty()) out += "\ntop alerts\n";
  for (const Json& alert : status.at("top_alerts")) {
    out += fmt::format("  {:>12}  {:<10} {}\n", count_in(alert, "count"), alert.at("sid").get<uint32_t>(),
                       text_in(alert, "message"));
  }
  return out;
}

}  // namespace

std::optional<std::string> request_status(const std::string& socket_path) {
  return ask_daemon(socket_path, "status\n", std::chrono::seconds(10));
}

std::optional<ReloadResult> request_reload(const std::string& socket_path) {
  const std::optional<std::string> answer = ask_daemon(socket_path, "reload\n", std::chrono::minutes(10));
  if (!answer) return std::nullopt;
  try {
    const Json result = Json::parse(*answer);
    return ReloadResult{result.at("ok"), text_in(result, "message")};
  } catch (const Json::exception&) {
    throw Error("what answers at " + printable(socket_path) + " is not weir");
  }
}

std::string format_status(const std::string& json) {
  try {
    const Json status = Json::parse(json);
    return status_heading(status) + status_tables(status);
  } catch (const Json::exception& error) {
    throw Error("the answer is not weir's status: " + printable(error.what()));
  }
}

}  // namespace weir::daemon
