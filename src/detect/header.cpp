#include "header.h"

#include <algorithm>

namespace weir::detect {
namespace {

using Check = Attempt::Check;

Check check_endpoints(const rules::Rule& rule, const Subject& subject, const Endpoint& source,
                      const Endpoint& destination) {
  if (rule.source && !rule.source->contains(source.address)) return Check::source_address;
  if (rule.destination && !rule.destination->contains(destination.address)) return Check::destination_address;
  if ((rule.services >> subject.app_protocol & 1) != 0) return Check::none;
  // A fragment, or a protocol without ports, fits only `any`.
  const bool has_ports = ip::has_ports(subject.protocol) &&
                         (subject.packet == nullptr || !subject.packet->transport_header.empty());
  if (rule.source_ports && !(has_ports && rule.source_ports->contains(source.port)))
    return Check::source_port;
  if (rule.destination_ports && !(has_ports && rule.destination_ports->contains(destination.port))) {
    return Check::destination_port;
  }
  return Check::none;
}

}  // namespace

Check check_header(const Signature& signature, const Subject& subject) {
  using Transport = rules::Rule::Transport;
  const rules::Rule& rule = *signature.rule;
  if (!carries(rule.transport, subject.protocol) ||
      rule.transport == (subject.source.address.is_v4() ? Transport::ipv6 : Transport::ipv4)) {
    return Check::transport;
  }
  if (signature.protocols[subject.direction] == 0) return Check::direction;
  if ((signature.protocols[subject.direction] >> subject.app_protocol & 1) == 0) return Check::app_protocol;

  Check endpoints = check_endpoints(rule, subject, subject.source, subject.destination);
  if (endpoints != Check::none && rule.either_way) {
    endpoints = std::max(endpoints, check_endpoints(rule, subject, subject.destination, subject.source));
  }
  if (endpoints != Check::none) return endpoints;

  if ((signature.needs_flow && subject.state == nullptr) || rule.established == !subject.established ||
      rule.defragmented == !subject.defragmented) {
    return Check::flow_state;
  }
  return Check::none;
}

}  // namespace weir::detect
