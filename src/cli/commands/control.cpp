#include "weir/daemon/control.h"

#include <fmt/format.h>

#include <memory>

#include "config_options.h"
#include "weir/base/error.h"
#include "weir/base/json.h"
#include "weir/base/text.h"

namespace weir::cli {
namespace {

struct ControlOptions {
  daemon::ConfigSource source;
  std::string socket;
  bool json = false;

  std::string socket_path() const {
    if (!socket.empty()) return socket;
    try {
      return daemon::load_config(source).control_socket;
    } catch (const UsageError&) {
      throw;
    } catch (const Error& error) {
      // The daemon still runs on the config as it was, and a broken edit is just when its status is wanted.
      if (!source.file.empty()) throw;
      fmt::print(stderr, "weir: warning: {}\n", error.what());
      return std::string(daemon::kDefaultControlSocket);
    }
  }
};

[[noreturn]] void throw_not_running(const std::string& path) {
  throw Error("no weir is running at " + printable(path) + "; start one, or name its socket with --socket");
}

int show_status(const ControlOptions& options) {
  const std::string path = options.socket_path();
  const std::optional<std::string> status = daemon::request_status(path);
  if (!status) throw_not_running(path);
  fmt::print("{}", options.json ? *status + "\n" : daemon::format_status(*status));
  return 0;
}

int reload_daemon(const ControlOptions& options) {
  const std::string path = options.socket_path();
  const std::optional<daemon::ReloadResult> result = daemon::request_reload(path);
  if (!result) throw_not_running(path);
  if (!options.json && !result->ok) throw Error(result->message);
  std::string json;
  JsonWriter(json).begin_object().field("ok", result->ok).field("message", result->message).end_object();
  fmt::print("{}\n", options.json ? json : result->message);
  return result->ok ? 0 : 1;
}

void add_control_command(Command command, int (*action)(const ControlOptions&)) {
  const auto options = std::make_shared<ControlOptions>();
  command.option("--socket", options->socket, "The daemon's control socket, if not the config's")
      .value_name("PATH");
  add_config_options(command, options->source);
  command.flag("--json", options->json, "Print JSON");
  command.run([options, action] { return action(*options); });
}

}  // namespace

void add_control(Command& weir) {
  add_control_command(
      weir.subcommand("status", "Show a running daemon's rates, drops, memory, rules and alerts"),
      show_status);
  add_control_command(
      weir.subcommand("reload", "Make a running daemon reload its rules, and wait for the result"),
      reload_daemon);
}

}  // namespace weir::cli
