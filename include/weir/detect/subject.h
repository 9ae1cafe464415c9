#pragma once

#include "weir/app/conversation.h"
#include "weir/decode/packet.h"
#include "weir/detect/flow_state.h"
#include "weir/flow/flow.h"

namespace weir::detect {

/// What rules are tried on: one packet, or data that one end of a flow sent.
struct Subject {
  const decode::Packet* packet = nullptr;  ///< null for data that the packet at hand did not carry
  const flow::Flow* flow = nullptr;        ///< null with `state` when there is no flow
  FlowState* state = nullptr;
  const app::Conversation* conversation = nullptr;
  Endpoint source;
  Endpoint destination;
  Timestamp time;
  uint8_t protocol = 0;
  app::ProtocolId app_protocol = app::kUnknown;
  Direction direction = Direction::to_server;
  bool established = false;
  bool defragmented = false;
  std::span<const std::string_view> anomalies;
};

}  // namespace weir::detect
