#include "archive_options.h"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "weir/archive/settings.h"
#include "weir/base/text.h"

namespace weir::cli {
namespace {

constexpr uint64_t kUsualQueryThreads = 8;
constexpr uint64_t kMostQueryThreads = 256;
/// A command has its own process, so it may hold more than a query inside the daemon.
constexpr uint64_t kMostHeldByCommand = 64'000'000;

}  // namespace

void ArchiveChoice::add_to(Command& command) {
  command.option("--archive", directory, "The archive; by default, the daemon's").value_name("DIR");
  command.option("-c,--config", config.file, "The daemon's settings, if not /etc/weir/weir.yaml")
      .value_name("FILE");
}

std::string ArchiveChoice::path() const {
  if (!directory.empty()) return directory;
  const std::string configured = daemon::load_config(config).archive.directory;
  return configured.empty() ? std::string(archive::kDefaultDirectory) : configured;
}

void QueryBounds::add_to(Command& command) {
  command.option("--since", since, "Only what was active from then on: 2h, 2024-05-06T07:00 (UTC)")
      .value_name("TIME");
  command.option("--until", until, "Only what began before then").value_name("TIME");
  command.option("--timeout", timeout, "Give up after this long: 30s").value_name("DURATION");
}

archive::Filter QueryBounds::narrow(archive::Filter filter) const {
  const Timestamp now = wall_clock_now();
  archive::TimeRange range;
  if (!since.empty()) range.since_ms = archive::parse_time(since, now);
  if (!until.empty()) range.until_ms = archive::parse_time(until, now);
  if (!since.empty() && range.until_ms <= range.since_ms)
    throw UsageError("--since must be earlier than --until");
  return archive::during(std::move(filter), range);
}

archive::Limits QueryBounds::limits() const {
  archive::Limits limits{.most_held = kMostHeldByCommand};
  limits.threads = threads != 0 ? std::min(threads, kMostQueryThreads)
                                : std::min<uint64_t>(std::thread::hardware_concurrency(), kUsualQueryThreads);
  if (timeout.empty()) return limits;
  const auto allowed = parse_duration(timeout);
  if (!allowed)
    throw UsageError(fmt::format("--timeout: '{}' is no duration, such as 30s", printable(timeout)));
  limits.deadline = std::chrono::steady_clock::now() + std::min<Duration>(*allowed, std::chrono::days(365));
  return limits;
}

int report_damage(const std::vector<std::string>& damage) {
  for (const std::string& message : damage) fmt::print(stderr, "weir: damaged: {}\n", printable(message));
  return damage.empty() ? 0 : 1;
}

}  // namespace weir::cli
