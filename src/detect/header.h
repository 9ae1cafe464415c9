#pragma once

#include "signature.h"
#include "weir/detect/trace.h"

namespace weir::detect {

/// Whether a rule for `transport` can apply to that IP protocol.
constexpr bool carries(rules::Rule::Transport transport, uint8_t protocol) {
  using Transport = rules::Rule::Transport;
  switch (transport) {
    case Transport::tcp: return protocol == ip::kTcp;
    case Transport::udp: return protocol == ip::kUdp;
    case Transport::icmp: return protocol == ip::kIcmp || protocol == ip::kIcmpV6;
    case Transport::icmp_v4: return protocol == ip::kIcmp;
    case Transport::icmp_v6: return protocol == ip::kIcmpV6;
    case Transport::sctp: return protocol == ip::kSctp;
    default: return true;
  }
}

// What can be told against a rule without reading more than its Signature.

inline bool may_have_bits(const Signature& signature, const Subject& subject) {
  return (signature.required_bits & ~(subject.state != nullptr ? subject.state->variables.summary() : 0)) ==
         0;
}

inline bool may_fit(const Signature& signature, const Subject& subject) {
  return (signature.protocols[subject.direction] >> subject.app_protocol & 1) != 0 &&
         signature.source_port.contains(subject.source.port) &&
         signature.destination_port.contains(subject.destination.port) &&
         (subject.packet == nullptr || signature.payload_size.contains(subject.packet->payload.size()));
}

/// The first part of the rule's header or `flow` keyword that `subject` does not fit, or Check::none.
Attempt::Check check_header(const Signature& signature, const Subject& subject);

}  // namespace weir::detect
