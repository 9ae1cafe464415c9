#include <fmt/core.h>
#include <poll.h>
#include <sys/signalfd.h>

#include <csignal>

#include "config_options.h"
#include "weir/archive/writer.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/progress.h"
#include "weir/base/text.h"
#include "weir/fleet/fleet.h"
#include "weir/netflow/collector.h"

namespace weir::cli {
namespace {

struct CollectOptions {
  daemon::ConfigSource source;
  std::string archive;
  std::vector<std::string> listen;
  std::vector<std::string> captures;
  bool json = false;
};

void collect_notice(std::string_view message) { fmt::print(stderr, "weir: {}\n", message); }

/// Readable once SIGINT or SIGTERM has come. Call it before any thread starts.
FileDescriptor collect_stop_signal() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGINT);
  ::sigaddset(&signals, SIGTERM);
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  for (const int ignored : {SIGHUP, SIGXFSZ}) std::signal(ignored, SIG_IGN);
  FileDescriptor stop(::signalfd(-1, &signals, SFD_CLOEXEC));
  if (!stop) throw_errno("cannot wait for signals");
  return stop;
}

daemon::Config collect_config(const CollectOptions& options) {
  daemon::ConfigSource source = options.source;
  // Reading a file must not feed the service's ClickHouse unasked.
  source.use_installed_file = options.captures.empty();
  daemon::Config config = daemon::load_config(source);
  netflow::CollectSettings& collect = config.netflow.collect;
  if (!options.listen.empty() || !options.captures.empty()) collect.listen.clear();
  for (const std::string& text : options.listen) {
    const auto endpoint = Endpoint::parse(text);
    if (!endpoint)
      throw UsageError("--listen: '" + printable(text) + "' is not ADDR:PORT, such as 0.0.0.0:2055");
    collect.listen.push_back(*endpoint);
  }
  if (collect.listen.empty() == options.captures.empty())
    throw UsageError("give either --listen ADDR:PORT or -r CAPTURE");

  std::string& directory = config.archive.directory;
  if (!options.archive.empty()) directory = options.archive;
  if (directory.empty()) directory = archive::kDefaultDirectory;
  if (collect.state_file.empty())
    collect.state_file = fmt::format("{}/{}", directory, netflow::kStateFileName);
  if (config.fleet.spool.directory.empty()) config.fleet.spool.directory = directory + "/spool";
  // Collected flows make no EVE records.
  config.fleet.kafka.brokers.clear();
  return config;
}

void print_collect_summary(const CounterRegistry& counters, bool json) {
  constexpr std::string_view kPrefix = "netflow.collect.";
  std::string text;
  JsonWriter object(text);
  if (json) object.begin_object();
  for (const CounterReading& reading : counters.read()) {
    if (!reading.name.starts_with(kPrefix)) continue;
    if (json) {
      object.field(std::string_view(reading.name).substr(kPrefix.size()), reading.value);
    } else if (reading.value != 0 || reading.name.ends_with(".flows")) {
      text += fmt::format("{:>12}  {}\n", reading.value, reading.help);
    }
  }
  fmt::print("{}{}", text, json ? "}\n" : "");
}

int run_collect(const CollectOptions& options) {
  daemon::Config config = collect_config(options);
  const netflow::CollectSettings& settings = config.netflow.collect;
  const bool live = options.captures.empty();
  const FileDescriptor stop = collect_stop_signal();
  pollfd stopped{.fd = stop.get(), .events = POLLIN};
  CounterRegistry counters;
  archive::Writer archive(config.archive, live ? archive::Source::live : archive::Source::file, counters,
                          collect_notice);
  output::Run run{.live = live, .report = collect_notice};
  fleet::Fleet fleet(config.fleet, config.output, run, counters);
  const auto store = [&](std::span<const event::FlowRecord> flows) {
    archive.append(flows);
    fleet.append(flows);
  };
  if (live) {
    const netflow::Collector collector(settings, counters, store, collect_notice);
    for (const Endpoint& endpoint : collector.endpoints())
      collect_notice("listening on " + endpoint.to_string());
    while (::poll(&stopped, 1, -1) != 1) {
    }
  } else {
    ProgressBar bar("collecting");
    const auto go_on = [&](double done) {
      bar.show(done);
      return ::poll(&stopped, 1, 0) != 1;
    };
    netflow::collect_from_captures(options.captures, settings, counters, store, collect_notice, go_on,
                                   stop.get());
  }
  archive.close();
  fleet.close();
  print_collect_summary(counters, options.json);
  return 0;
}

}  // namespace

void add_collect(Command& weir) {
  const auto options = std::make_shared<CollectOptions>();
  Command command = weir.subcommand("collect", "Store routers' NetFlow v5, v9 and IPFIX in an archive");
  command.option("--listen", options->listen, "Receive over UDP until SIGINT or SIGTERM; may be repeated")
      .value_name("ADDR:PORT");
  command
      .option("-r,--read", options->captures,
              "Read a capture file, a directory or - instead; may be repeated")
      .value_name("CAPTURE");
  command
      .option("--archive", options->archive,
              fmt::format("The archive; {} by default", archive::kDefaultDirectory))
      .value_name("DIR");
  command.flag("--json", options->json, "Print the closing counts as JSON");
  add_config_options(command, options->source);
  command
      .footer(
          "Examples:\n  weir collect --listen 0.0.0.0:2055\n  weir collect -r exports.pcap --archive flows")
      .run([options] { return run_collect(*options); });
}

}  // namespace weir::cli
