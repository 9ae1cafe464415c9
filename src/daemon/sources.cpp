#include "sources.h"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

size_t usable_cores() {
  cpu_set_t allowed;
  return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

Sources from_queues(const std::string& text) {
  constexpr int kMostQueues = 256;
  const std::vector<std::string_view> ends = split(text, ':');
  const auto first = parse_number<uint16_t>(ends.front());
  const auto last = parse_number<uint16_t>(ends.back());
  if (ends.size() > 2 || !first || !last || *last < *first || *last - *first >= kMostQueues) {
    throw UsageError(
        fmt::format("bad queue '{}'; expected a number up to 65535, or a range of at most {} such as 0:3",
                    printable(text), kMostQueues));
  }
  return {Mode::nfqueue, {text}, {}, *first, size_t{*last} - *first + 1};
}

Sources from_interfaces(const std::vector<std::string>& names, size_t workers) {
  Sources sources{names.front().find(':') == std::string::npos ? Mode::passive : Mode::bridge, names};
  sources.workers = workers != 0 ? workers : std::min<size_t>(usable_cores(), 16);
  for (const std::string& name : names) {
    const std::vector<std::string_view> sides = split(name, ':');
    if (sides.size() > 2 || sides.front().empty() || sides.back().empty()) {
      throw UsageError("bad interface '" + printable(name) +
                       "'; expected one like eth0, or eth0:eth1 for a bridge");
    }
    if ((sides.size() == 2) != (sources.mode == Mode::bridge))
      throw UsageError("one weir either listens or bridges");
    for (const std::string_view side : sides) {
      if (std::count(sources.interfaces.begin(), sources.interfaces.end(), side) != 0) {
        throw UsageError("interface " + printable(side) + " is named twice");
      }
      sources.interfaces.emplace_back(side);
    }
  }
  return sources;
}

}  // namespace

Sources Sources::of(const Config& config, const std::vector<std::string>& captures) {
  if (!captures.empty()) return {.names = captures, .workers = std::max(config.workers, 1U)};
  if (config.interfaces.empty() == config.queues.empty()) {
    throw UsageError(
        config.queues.empty()
            ? "nothing to inspect: give -r FILE, -i INTERFACE or -q QUEUE, or set interfaces or queues in "
              "the config; see weir --help"
            : "the config sets both interfaces and queues; one weir takes one of them");
  }
  return config.queues.empty() ? from_interfaces(config.interfaces, config.workers)
                               : from_queues(config.queues);
}

std::string_view Sources::mode_name() const {
  constexpr std::string_view kNames[] = {"file", "passive", "bridge", "nfqueue"};
  return kNames[static_cast<size_t>(mode)];
}

capture::Ports Sources::open(const capture::Context& context) const {
  switch (mode) {
    case Mode::passive: return capture::open_passive(interfaces, workers, context);
    case Mode::bridge: return capture::open_bridge(interfaces, workers, context);
    case Mode::nfqueue: return capture::open_queues(first_queue, first_queue + workers - 1, context);
    case Mode::file: break;
  }
  return {};
}

}  // namespace weir::daemon
