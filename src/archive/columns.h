#pragma once

#include <algorithm>
#include <optional>

#include "format.h"
#include "weir/archive/field.h"

// How records and fields map to columns.
namespace weir::archive {

/// Calls visit(column, member) for each column that is a member of the record as it stands.
template <typename Visit>
void for_each_plain_column(Visit visit) {
  using Record = event::FlowRecord;
  const auto member = [&visit](Column column, auto pointer) {
    visit(
        column, [pointer](auto& record) -> auto& { return record.*pointer; });
  };
  const auto address = [&visit](Column high, Column low, Address Record::*pointer) {
    visit(
        high, [pointer](auto& record) -> auto& { return (record.*pointer).high; });
    visit(
        low, [pointer](auto& record) -> auto& { return (record.*pointer).low; });
  };
  address(Column::source_high, Column::source_low, &Record::source);
  address(Column::destination_high, Column::destination_low, &Record::destination);
  address(Column::next_hop_high, Column::next_hop_low, &Record::next_hop);
  address(Column::exporter_high, Column::exporter_low, &Record::exporter);
  member(Column::source_port, &Record::source_port);
  member(Column::destination_port, &Record::destination_port);
  member(Column::protocol, &Record::protocol);
  member(Column::tcp_flags, &Record::tcp_flags);
  member(Column::packets, &Record::packets);
  member(Column::bytes, &Record::bytes);
  member(Column::flow_id, &Record::flow_id);
  member(Column::tos, &Record::tos);
  member(Column::vlan, &Record::vlan);
  member(Column::source_as, &Record::source_as);
  member(Column::destination_as, &Record::destination_as);
  member(Column::input_interface, &Record::input_interface);
  member(Column::output_interface, &Record::output_interface);
  member(Column::source_mask, &Record::source_mask);
  member(Column::destination_mask, &Record::destination_mask);
}

inline int64_t stored_start(const event::FlowRecord& record) {
  return std::clamp<int64_t>(record.first_ms, 0, kLatestMs);
}
inline int64_t stored_end(const event::FlowRecord& record) {
  return std::clamp(record.last_ms, stored_start(record), kLatestMs);
}

/// Unset for a field that is computed. For an address, its upper half; low_half() gives the other.
std::optional<Column> column_of(Field field);
constexpr Column low_half(Column high) { return static_cast<Column>(static_cast<uint8_t>(high) + 1); }
std::string_view name_of(Column column);

/// `scale * amount / divisor`, rounded down and saturating; 0 if `divisor` is.
uint64_t rate(uint64_t scale, uint64_t amount, uint64_t divisor);

}  // namespace weir::archive
