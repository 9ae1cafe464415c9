#include "weir/daemon/run.h"

#include <fmt/format.h>
#include <unistd.h>

#include "metrics.h"
#include "privileges.h"
#include "summary.h"
#include "supervisor.h"
#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/daemon/control.h"
#include "workers.h"

namespace weir::daemon {
namespace {

Config config_of(const Invocation& invocation, const Notice& notice) {
  ConfigSource source = invocation.source;
  // Reading a file must not write into the service's logs, archive and brokers unasked.
  source.use_installed_file = invocation.captures.empty();
  Config config = load_config(source, notice);
  if (!invocation.interfaces.empty() || !invocation.queues.empty()) {
    config.interfaces = invocation.interfaces;
    config.queues = invocation.queues;
  }
  if (!invocation.log_directory.empty()) config.output.directory = invocation.log_directory;
  if (!invocation.filter.empty()) config.capture.filter = invocation.filter;
  if (invocation.verify_checksums) config.engine.flow.verify_checksums = *invocation.verify_checksums;
  if (invocation.profile_rules) config.engine.detect.profile = true;
  if (invocation.verbose) config.log_level = LogLevel::debug;
  return config;
}

void warn_of_link_type(const Log& log, const std::string& source, LinkType link) {
  if (decode::is_supported(link)) return;
  log.warn(fmt::format("{}: unsupported link type {}; only rules on raw frames can match", source,
                       capture::link_type_name(link)));
}

/// Without its usual socket, as when not root or beside another weir, the daemon still does its job.
std::unique_ptr<ControlServer> open_control(const Config& config, const Log& log) {
  if (!config.control_enabled || !config.engine.is_live) return nullptr;
  try {
    return std::make_unique<ControlServer>(config.control_socket, config.control_group);
  } catch (const Error& error) {
    if (config.control_socket != kDefaultControlSocket) throw;
    log.warn(std::string(error.what()) + "; `weir status` and `weir reload` will not reach this process");
    return nullptr;
  }
}

std::unique_ptr<web::Server> open_console(const Config& config, const std::string& archive, const Log& log) {
  if (!config.web.enabled || !config.engine.is_live) return nullptr;
  if (archive.empty()) throw Error("web.enabled is set, but there is no archive to show");
  auto server = std::make_unique<web::Server>(
      config.web, archive, [socket = config.control_socket] { return request_status(socket); });
  log.info("the console is at " + server->url());
  return server;
}

bool logs_to_stdout(const output::Settings& settings) {
  const auto is_stdout = [](const output::Destination& log) {
    return log.enabled &&
           (log.type == output::Destination::Type::standard_output || log.filename == "/dev/stdout");
  };
  return is_stdout(settings.eve_log) || is_stdout(settings.fast_log);
}

std::string starting_message(const Sources& sources, const Config& config) {
  const std::string_view verb = sources.mode == Mode::passive  ? "listening on"
                                : sources.mode == Mode::bridge ? "bridging"
                                                               : "serving NFQUEUE";
  return printable(fmt::format("ready: {} {} with {} worker{}{}", verb, fmt::join(sources.names, ", "),
                               sources.workers, sources.workers == 1 ? "" : "s",
                               !sources.is_inline()      ? ""
                               : config.engine.fail_open ? ", failing open"
                                                         : ", failing closed"));
}

}  // namespace

void run(const Invocation& invocation) {
  std::vector<std::string> notices;
  Config config =
      config_of(invocation, [&notices](const std::string& message) { notices.push_back(message); });
  const Sources sources = Sources::of(config, invocation.captures);
  const bool is_live = sources.mode != Mode::file;
  config.engine.is_live = is_live;
  config.engine.is_inline = sources.is_inline() || invocation.simulate_ips;
  const Log log(config.log_level, is_live);
  for (const std::string& notice : notices) log.warn(notice);

  const FileDescriptor signals = catch_signals();
  Latch stop;
  const auto on_warning = [&log](const std::string& message) { log.warn(message); };
  const auto on_link_type = [&log](const std::string& source, LinkType link) {
    warn_of_link_type(log, source, link);
  };
  std::optional<capture::FileReader> reader;
  if (!is_live) {
    reader.emplace(sources.names, capture::FileReader::Options{config.capture.filter, on_warning,
                                                               on_link_type, stop.descriptor()});
  }

  LoadedRules rules = load_and_report(config.engine, log);
  if (is_live) log.info(rules.describe());
  CounterRegistry counters;
  engine::Engine engine(config.engine, sources.workers, std::move(rules.database), counters);

  // The sockets need privileges, which must be gone before any thread starts or any log is made.
  capture::Ports ports = sources.open(
      {config.capture, counters, config.engine.fail_open, decode::steering_hash, on_warning, on_link_type});
  const std::unique_ptr<ControlServer> control = open_control(config, log);
  if (is_live) drop_privileges(config.user, config.group, sources.mode == Mode::nfqueue);

  Destinations destinations(config, sources.interfaces, !invocation.log_directory.empty(), counters, log);
  std::optional<MetricsServer> metrics;
  if (is_live && config.metrics_enabled) metrics.emplace(config.metrics_listen, counters, log);
  std::unique_ptr<web::Server> console = open_console(config, destinations.archive_folder(), log);
  Sensor sensor{config, sources, log, counters, engine, destinations, stop};
  Supervisor::Duties duties{signals.get(), control.get(),
                            [&invocation] { return config_of(invocation, {}); }};
  if (reader && !reader->may_wait()) duties.progress = [&reader] { return reader->progress(); };
  Supervisor supervisor(sensor, std::move(duties));

  if (is_live) {
    log.info(starting_message(sources, config));
    inspect_live(sensor, std::move(ports));
  } else {
    inspect_files(sensor, *reader);
  }
  console.reset();
  supervisor.conclude();
  save_datasets(engine, log);
  destinations.close();
  const Timings timings{rules.seconds, seconds_since(sensor.started)};
  write_all(logs_to_stdout(config.output) ? STDERR_FILENO : STDOUT_FILENO,
            invocation.json ? summary_json(sensor, timings) : summary_text(sensor, timings));
}

void test_config(const Invocation& invocation) {
  const Log log(invocation.verbose ? LogLevel::debug : LogLevel::info, false);
  Config config = config_of(invocation, [&log](const std::string& message) { log.warn(message); });
  config.engine.is_inline = invocation.simulate_ips;
  if (!config.interfaces.empty() || !config.queues.empty()) {
    config.engine.is_inline |= Sources::of(config, invocation.captures).is_inline();
  }
  if (!config.capture.filter.empty()) capture::check_filter(config.capture.filter);
  const LoadedRules rules = load_and_report(config.engine, log);
  require_fit(rules.set(), nullptr, config.max_skipped_percent);

  std::string out;
  if (invocation.json) {
    JsonWriter json(out);
    json.begin_object().begin_object("rules").field("loaded", rules.set().rules.size());
    json.field("skipped", rules.set().skipped).field("seconds", rules.seconds).end_object().end_object();
  } else {
    out = "the configuration is good: " + rules.describe();
  }
  write_all(STDOUT_FILENO, out + "\n");
}

}  // namespace weir::daemon
