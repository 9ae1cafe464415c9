#include "health.h"

#include <fmt/format.h>

#include <optional>
#include <utility>

#include "figures.h"
#include "weir/base/function_ref.h"

namespace weir::daemon {
namespace {

using Growth = FunctionRef<uint64_t(std::string_view counter)>;
/// A message, an empty one if all is well, or nothing if there was too little traffic to tell.
using Finding = std::optional<std::string>;

constexpr uint64_t kEnoughPackets = 8;

Finding if_share(uint64_t part, uint64_t whole, uint64_t enough, uint64_t percent, std::string_view text) {
  if (whole < enough) return std::nullopt;
  return part * 100 <= whole * percent
             ? ""
             : fmt::format("{} of {} {}", with_commas(part), with_commas(whole), text);
}

Finding if_any(uint64_t count, std::string_view text) {
  return count == 0 ? "" : fmt::format("{} {}", with_commas(count), text);
}

struct Symptom {
  std::string_view kind;
  Finding (*find)(Growth);
};

constexpr Symptom kSymptoms[] = {
    {"no_packets",
     [](Growth of) -> Finding {
       return of("engine.packets") != 0
                  ? ""
                  : "no packets arrive; check the interface, the filter or the firewall's rule";
     }},
    {"bad_checksums",
     [](Growth of) {
       return if_share(
           of("tcp.invalid_checksum"), of("decoder.tcp"), kEnoughPackets, 25,
           "TCP packets have bad checksums and are not inspected; if offload is the cause, use -k none");
     }},
    {"one_sided",
     [](Growth of) {
       const uint64_t one_sided = of("tcp.one_sided");
       return if_share(one_sided, std::max(one_sided, of("tcp.sessions")), 1, 50,
                       "TCP connections are one-sided; check that both directions reach weir");
     }},
    {"no_handshake",
     [](Growth of) {
       return if_share(of("tcp.no_session"), of("decoder.tcp"), 100, 50,
                       "TCP packets are of connections whose start was missed; see stream.midstream");
     }},
    {"outside_home_net",
     [](Growth of) -> Finding {
       if (of("engine.home_net_packets") != 0) return "";
       if (of("decoder.tcp") + of("decoder.udp") + of("decoder.icmpv4") < kEnoughPackets) return std::nullopt;
       return "no packet is to or from HOME_NET, so most rules cannot match; set "
              "vars.address-groups.HOME_NET";
     }},
    {"snapped",
     [](Growth of) {
       return if_share(of("decoder.snapped"), of("decoder.pkts"), 1, 5,
                       "packets are cut short by the snap length; what is missing is not inspected");
     }},
    {"kernel_drops",
     [](Growth of) {
       return if_any(of("capture.kernel_drops"),
                     "packets were dropped by the kernel; raise workers or capture.ring-size");
     }},
    {"overload",
     [](Growth of) {
       return if_any(of("capture.overload_bypassed"),
                     "packets were forwarded uninspected under overload; add workers or queues");
     }},
    {"memory",
     [](Growth of) {
       return if_any(of("flow.evicted"), "flows were given up for lack of room; raise memory");
     }},
};

}  // namespace

Health::Health(CounterRegistry& counters, bool is_live) : counters_(counters), is_live_(is_live) {
  for (const Symptom& symptom : kSymptoms) {
    const std::string kind(symptom.kind);
    states_[kind].gauge = &counters.gauge("health." + kind, "1 while weir warns of this blindness");
  }
}

Health::Changes Health::look(Timestamp now) {
  std::map<std::string, uint64_t, std::less<>> values;
  for (CounterReading& reading : counters_.read()) values.emplace(std::move(reading.name), reading.value);
  const auto growth = [&](std::string_view name) {
    const std::string key(name);
    return values[key] - before_[key];
  };

  Changes changes;
  for (const Symptom& symptom : kSymptoms) {
    const Finding finding = symptom.find(growth);
    if (!finding || (symptom.kind == "no_packets" && !is_live_)) continue;
    State& state = states_.find(symptom.kind)->second;
    state.message = *finding;
    state.gauge->set(finding->empty() ? 0 : 1);
    if (finding->empty()) {
      if (std::exchange(state.is_reported, false)) changes.ended.emplace_back(symptom.kind);
    } else if (!state.is_reported && now >= state.quiet_until) {
      state.is_reported = true;
      state.quiet_until = now + std::chrono::minutes(10);
      changes.begun.push_back({std::string(symptom.kind), *finding});
    }
  }
  before_ = std::move(values);
  return changes;
}

std::vector<Blindness> Health::current() const {
  std::vector<Blindness> found;
  for (const auto& [kind, state] : states_) {
    if (!state.message.empty()) found.push_back({kind, state.message});
  }
  return found;
}

}  // namespace weir::daemon
