#pragma once

#include <optional>
#include <string_view>

#include "weir/event/flow_record.h"

namespace weir::archive {

/// What filters test, and what rows are sorted and grouped by.
enum class Field : uint8_t {
  // Addresses.
  source,
  destination,
  next_hop,
  exporter,
  // Numbers.
  start,     ///< first_ms
  end,       ///< last_ms
  duration,  ///< last_ms - first_ms
  source_port,
  destination_port,
  protocol,
  tcp_flags,
  tos,
  packets,
  bytes,
  packets_per_second,  ///< 1000 * packets / duration, rounded down; 0 without a duration
  bits_per_second,     ///< 8000 * bytes / duration, likewise
  bytes_per_packet,    ///< rounded down; 0 without packets
  source_as,
  destination_as,
  input_interface,
  output_interface,
  source_mask,
  destination_mask,
  vlan,
  icmp_type,  ///< destination_port / 256; the parser adds the test of the protocol
  icmp_code,  ///< destination_port % 256
  flow_id,
  // Of alerts. A flow passes a test of these if one of its alerts does.
  sid,
  severity
};

constexpr bool is_address(Field field) { return field <= Field::exporter; }
constexpr bool is_of_alerts(Field field) { return field >= Field::sid; }

/// The destination's counterpart of a field of the source; any other field is its own.
constexpr Field far_end_of(Field field) {
  switch (field) {
    case Field::source: return Field::destination;
    case Field::source_port: return Field::destination_port;
    case Field::source_as: return Field::destination_as;
    case Field::input_interface: return Field::output_interface;
    case Field::source_mask: return Field::destination_mask;
    default: return field;
  }
}

/// The name on the command line, which is nfdump's where it has one: "srcip", "dstport", "proto".
std::string_view name_of(Field field);
/// Throws UsageError with the nearest right spelling.
Field parse_field(std::string_view name);

/// Zero for a field of another kind.
Address address_of(Field field, const event::FlowRecord& record);
uint64_t number_of(Field field, const event::FlowRecord& record);

}  // namespace weir::archive
