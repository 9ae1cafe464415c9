#pragma once

#include "weir/base/function_ref.h"
#include "weir/event/event.h"

namespace weir::event {

/// One direction of a flow, as NetFlow and the archive see it. A plain value.
struct FlowRecord {
  int64_t first_ms = 0;  ///< since the Unix epoch
  int64_t last_ms = 0;
  Address source;
  Address destination;
  Address next_hop;
  Address exporter;  ///< zero for the engine's own flows
  uint64_t packets = 0;
  uint64_t bytes = 0;
  uint64_t flow_id = 0;  ///< links both directions and their alerts; 0 for collected flows
  uint32_t source_as = 0;
  uint32_t destination_as = 0;
  uint32_t input_interface = 0;
  uint32_t output_interface = 0;
  uint16_t source_port = 0;
  uint16_t destination_port = 0;  ///< for ICMP, type * 256 + code
  uint16_t vlan = 0;
  uint8_t protocol = 0;
  uint8_t tcp_flags = 0;
  uint8_t tos = 0;
  uint8_t source_mask = 0;
  uint8_t destination_mask = 0;

  friend auto operator<=>(const FlowRecord&, const FlowRecord&) = default;
};

/// Calls `take` for each direction of `flow` that carried a packet.
void split_by_direction(const Flow& flow, FunctionRef<void(const FlowRecord&)> take);

}  // namespace weir::event
