#include "weir/event/flow_record.h"

namespace weir::event {

void split_by_direction(const Flow& flow, FunctionRef<void(const FlowRecord&)> take) {
  const Origin& origin = flow.origin;
  for (const Direction direction : kDirections) {
    const Traffic& traffic = flow.traffic[direction];
    if (traffic.packets == 0) continue;
    const bool forward = direction == Direction::to_server;
    const Endpoint& source = forward ? origin.source : origin.destination;
    const Endpoint& destination = forward ? origin.destination : origin.source;
    FlowRecord record{.first_ms = to_millis(flow.start),
                      .last_ms = to_millis(flow.end),
                      .source = source.address,
                      .destination = destination.address,
                      .packets = traffic.packets,
                      .bytes = traffic.ip_bytes,
                      .flow_id = origin.flow_id,
                      .input_interface = origin.interface,
                      .vlan = origin.vlan[0],
                      .protocol = origin.protocol,
                      .tcp_flags = traffic.tcp_flags};
    if (ip::has_ports(origin.protocol)) {
      record.source_port = source.port;
      record.destination_port = destination.port;
    } else if (forward) {
      record.destination_port = origin.icmp_type * 256 + origin.icmp_code;
    }
    take(record);
  }
}

}  // namespace weir::event
