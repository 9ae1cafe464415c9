#include <fmt/core.h>

#include <csignal>

#include "archive_options.h"
#include "weir/daemon/control.h"
#include "weir/web/server.h"

namespace weir::cli {
namespace {

struct WebOptions {
  ArchiveChoice archive;
  std::string listen;
  std::string token_file;
  std::string geoip;
};

int run_web(const WebOptions& options) {
  daemon::Config config = daemon::load_config(options.archive.config);
  web::Settings& settings = config.web;
  if (!options.listen.empty()) settings.listen = options.listen;
  if (!options.token_file.empty()) settings.token_file = options.token_file;
  if (!options.geoip.empty()) settings.geoip_database = options.geoip;
  const std::string directory = options.archive.path();
  // A wrong folder is better named here than in the browser.
  std::ignore = archive::Archive(directory);

  sigset_t stop;
  ::sigemptyset(&stop);
  for (const int signal : {SIGINT, SIGTERM}) ::sigaddset(&stop, signal);
  ::pthread_sigmask(SIG_BLOCK, &stop, nullptr);
  const web::Server server(settings, directory,
                           [&config] { return daemon::request_status(config.control_socket); });
  fmt::print(stderr, "weir: the console is at {}\n", server.url());
  int received = 0;
  ::sigwait(&stop, &received);
  return 0;
}

}  // namespace

void add_web(Command& weir) {
  const auto options = std::make_shared<WebOptions>();
  Command command = weir.subcommand("web", "Serve the console: alerts, flows and health in a browser");
  options->archive.add_to(command);
  command.option("--listen", options->listen, web::Settings().listen + " by default").value_name("ADDR:PORT");
  command.option("--token-file", options->token_file, "Ask for this token; needed beyond loopback")
      .value_name("FILE");
  command.option("--geoip", options->geoip, "A MaxMind-format database, for the map").value_name("FILE");
  command.option("--set", options->archive.config.overrides, "Override a setting; may be repeated")
      .value_name("KEY=VALUE");
  command.run([options] { return run_web(*options); });
}

}  // namespace weir::cli
