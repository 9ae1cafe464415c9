#pragma once

#include <optional>

#include "weir/base/direction.h"
#include "weir/rules/conditions.h"
#include "weir/rules/sets.h"
#include "weir/rules/steps.h"

namespace weir::rules {

enum class Action : uint8_t { pass, drop, reject_source, reject_destination, reject_both, alert };

/// threshold and detection_filter, and threshold.config's threshold, rate_filter and suppress.
struct Threshold {
  enum class Type : uint8_t { limit, threshold, both, backoff, detection_filter, rate_filter, suppress };
  enum class Track : uint8_t { source, destination, both, either, rule, flow };

  Type type = Type::limit;
  Track track = Track::rule;
  uint32_t count = 1;
  uint32_t seconds = 0;
  uint32_t multiplier = 2;                      ///< backoff
  uint32_t timeout = 0;                         ///< rate_filter
  Action new_action = Action::alert;            ///< rate_filter
  std::shared_ptr<const AddressSet> addresses;  ///< suppress; null for every address
};

/// One rule of any dialect, with variables, classes and policy resolved. Equal sets share one object.
struct Rule {
  /// What the header's protocol asks of the layers below the application.
  enum class Transport : uint8_t { any, tcp, udp, icmp, icmp_v4, icmp_v6, sctp, ipv4, ipv6, frame };
  /// For payload sections: tcp-pkt and no_stream, or tcp-stream and only_stream.
  enum class Input : uint8_t { automatic, packets, stream };
  enum class Target : uint8_t { none, source, destination };

  std::shared_ptr<const AddressSet> source;  ///< null for `any`, as are the next three
  std::shared_ptr<const AddressSet> destination;
  std::shared_ptr<const PortSet> source_ports;
  std::shared_ptr<const PortSet> destination_ports;
  /// The application protocols that it runs on, a bit for each in Vocabulary::protocols; 0 for any flow.
  uint64_t protocols = 0;
  /// Snort's `service`: on a flow of one of these the ports are not checked; on any other flow they are.
  uint64_t services = 0;

  Action action = Action::alert;
  Transport transport = Transport::any;
  Input input = Input::automatic;
  Target target = Target::none;
  bool either_way = false;  ///< <>
  bool silent = false;      ///< noalert
  bool loud_pass = false;   ///< a pass rule with the `alert` keyword, which is logged
  bool has_flow_keyword = false;
  std::optional<Direction> direction;
  std::optional<bool> established;
  std::optional<bool> defragmented;  ///< only_frag, no_frag

  std::vector<Section> sections;  ///< in the order written
  std::vector<Condition> conditions;
  std::vector<Effect> effects;
  std::vector<Threshold> thresholds;

  uint32_t gid = 1;
  uint32_t sid = 0;
  uint32_t rev = 0;
  uint8_t severity = 3;
  uint32_t file = 0;  ///< an index into RuleSet::files
  uint32_t line = 0;
  uint32_t text = 0;  ///< where RuleSet keeps the rule as it was written
};

}  // namespace weir::rules
