#include "record.h"

#include <tuple>
#include <utility>

namespace weir::netflow {
namespace {

/// RFC 5905: seconds since 1900, which wrap in 2036, and a binary fraction.
constexpr int64_t ntp_to_millis(uint64_t stamp) {
  constexpr uint32_t kUnixEpoch = 2'208'988'800;
  const uint32_t seconds = static_cast<uint32_t>(stamp >> 32) - kUnixEpoch;
  // To the nearest microsecond first: exporters round the fraction down, and its last 11 bits mean nothing
  // (RFC 7011 section 6.1.9).
  const uint64_t micros = ((stamp & 0xffff'f800) * 1'000'000 + (1U << 31)) >> 32;
  return int64_t{seconds} * 1000 + static_cast<int64_t>(micros / 1000);
}

class RecordTimes {
 public:
  RecordTimes(const Template& layout, const Values& values, uint16_t version, ExportClock clock,
              int64_t init_ms)
      : layout_(layout), values_(values), clock_(clock) {
    const auto end = static_cast<uint32_t>(values[layout.has(Slot::end) ? Slot::end : Slot::start]);
    if (version != kIpfix) {
      // No flow waits a week for its export: this is no wrap, but a header that is on another clock.
      constexpr int64_t kWeekMs = 7 * 24 * 3'600'000;
      if (end > clock.uptime_ms && clock.export_ms - clock.at_uptime(end) > kWeekMs) clock_.uptime_ms = end;
      return;
    }
    init_ms_ = values[Slot::init_ms] != 0 ? bounded_ms(values[Slot::init_ms]) : init_ms;
    // With no word of when the exporter started, the flow is taken to end as it is exported.
    clock_.uptime_ms = init_ms_ != 0 ? clock.export_ms - init_ms_ : end;
  }

  std::pair<int64_t, int64_t> span() const {
    std::optional<int64_t> start = moment(Slot::start);
    std::optional<int64_t> end = moment(Slot::end);
    const int64_t duration = bounded_ms(values_[Slot::duration] /
                                        (layout_.time_base(Slot::duration) == TimeBase::micros ? 1000 : 1));
    if (!end && start && layout_.has(Slot::duration)) end = *start + duration;
    if (!end) end = moment(Slot::observed).value_or(start.value_or(clock_.export_ms));
    if (!start) start = *end - duration;
    return {std::min(*start, *end), std::max(*start, *end)};
  }

 private:
  std::optional<int64_t> moment(Slot slot) const {
    const uint64_t value = values_[slot];
    const TimeBase base = layout_.time_base(slot);
    if (base == TimeBase::uptime) {
      const bool never_wraps = init_ms_ != 0 && layout_.width(slot) > 4;
      return never_wraps ? init_ms_ + bounded_ms(value) : clock_.at_uptime(value);
    }
    if (base == TimeBase::micros_before_export) return clock_.export_ms - (bounded_ms(value) + 999) / 1000;
    // Exporters write zero for a time that they do not know, such as the end of a flow that has just begun.
    if (value == 0) return std::nullopt;
    if (base == TimeBase::ntp) return ntp_to_millis(value);
    return bounded_ms(base == TimeBase::seconds ? std::min(value, kLatestMs) * 1000 : value);
  }

  const Template& layout_;
  const Values& values_;
  ExportClock clock_;
  int64_t init_ms_ = 0;
};

/// Some templates have room for both families, and zero the one that a flow does not use.
bool carries_v6(const Template& layout, const Values& values) {
  if (!layout.has(Slot::source_v4) && !layout.has(Slot::destination_v4)) return true;
  return (values[Slot::source_v4] | values[Slot::destination_v4]) == 0 &&
         (values[Slot::source_v6] | values[Slot::source_v6_low] | values[Slot::destination_v6] |
          values[Slot::destination_v6_low]) != 0;
}

/// Some routers put ICMP's code and type in the source port, where most put type and code in the other.
void move_icmp_to_destination(event::FlowRecord& record) {
  if (record.source_port != 0) record.destination_port = byte_swap(std::exchange(record.source_port, 0));
}

void set_icmp(event::FlowRecord& record, const Template& layout, const Values& values) {
  move_icmp_to_destination(record);
  const uint64_t together = values[Slot::icmp_type_code] | values[Slot::icmp_v6_type_code];
  if (together != 0) {
    record.destination_port = together;
  } else if (layout.has(Slot::icmp_type) || layout.has(Slot::icmp_v6_type)) {
    record.destination_port = (values[Slot::icmp_type] | values[Slot::icmp_v6_type]) << 8 |
                              (values[Slot::icmp_code] | values[Slot::icmp_v6_code]);
  }
}

std::optional<SamplingRate> rate_from(uint64_t sampled, uint64_t of) {
  if (sampled == 0 || of < sampled || of > UINT32_MAX) return std::nullopt;
  return SamplingRate{static_cast<uint32_t>(sampled), static_cast<uint32_t>(of)};
}

}  // namespace

std::optional<SamplingRate> sampling_rate_of(const Values& values) {
  // RFC 5477 section 8.2: so many packets in a row, then so many passed over; or n out of N.
  if (const uint64_t run = values[Slot::sampling_interval])
    return rate_from(run, run + values[Slot::sampling_space]);
  if (const uint64_t size = values[Slot::sampling_size])
    return rate_from(size, values[Slot::sampling_population]);
  return rate_from(1, values[Slot::sampling_rate]);
}

event::FlowRecord flow_of(const Template& layout, const Values& values, uint16_t version, ExportClock clock,
                          int64_t init_ms) {
  event::FlowRecord record;
  std::tie(record.first_ms, record.last_ms) = RecordTimes(layout, values, version, clock, init_ms).span();
  const bool is_v6 = carries_v6(layout, values);
  if (is_v6) {
    record.source = {values[Slot::source_v6], values[Slot::source_v6_low]};
    record.destination = {values[Slot::destination_v6], values[Slot::destination_v6_low]};
  } else {
    record.source = Address::v4(values[Slot::source_v4]);
    record.destination = Address::v4(values[Slot::destination_v4]);
  }
  record.next_hop = {values[Slot::next_hop_v6], values[Slot::next_hop_v6_low]};
  if (record.next_hop == Address() && layout.has(Slot::next_hop_v4)) {
    record.next_hop = Address::v4(values[Slot::next_hop_v4]);
  }
  record.packets = values[Slot::packets];
  record.bytes = values[Slot::bytes];
  record.source_as = values[Slot::source_as];
  record.destination_as = values[Slot::destination_as];
  record.input_interface = values[Slot::input_interface];
  record.output_interface = values[Slot::output_interface];
  record.source_port = values[Slot::source_port];
  record.destination_port = values[Slot::destination_port];
  record.vlan = values[Slot::vlan];
  record.protocol = values[Slot::protocol];
  record.tcp_flags = values[Slot::tcp_flags];
  record.tos = layout.has(Slot::tos) ? values[Slot::tos] : values[Slot::dscp] << 2;
  // Some exporters give either family's mask in the one element that their template has.
  const auto mask = [&](Slot v4, Slot v6) {
    return values[layout.has(v6) && (is_v6 || !layout.has(v4)) ? v6 : v4];
  };
  record.source_mask = mask(Slot::source_mask, Slot::source_v6_mask);
  record.destination_mask = mask(Slot::destination_mask, Slot::destination_v6_mask);
  if (record.protocol == ip::kIcmp || record.protocol == ip::kIcmpV6) set_icmp(record, layout, values);
  return record;
}

std::optional<event::FlowRecord> reverse_of(const event::FlowRecord& forward, const Values& values) {
  if (values[Slot::reverse_bytes] == 0 && values[Slot::reverse_packets] == 0) return std::nullopt;
  event::FlowRecord reverse = forward;
  std::swap(reverse.source, reverse.destination);
  std::swap(reverse.source_as, reverse.destination_as);
  std::swap(reverse.input_interface, reverse.output_interface);
  std::swap(reverse.source_mask, reverse.destination_mask);
  const bool ports = ip::has_ports(forward.protocol);
  reverse.source_port = ports ? forward.destination_port : 0;
  reverse.destination_port = ports ? forward.source_port : 0;
  reverse.next_hop = {};
  reverse.bytes = values[Slot::reverse_bytes];
  reverse.packets = values[Slot::reverse_packets];
  reverse.tcp_flags = values[Slot::reverse_tcp_flags];
  return reverse;
}

event::FlowRecord flow_of_v5(std::span<const uint8_t, kV5RecordSize> bytes, ExportClock clock) {
  Cursor fields(bytes);
  event::FlowRecord record;
  record.source = Address::v4(fields.be32());
  record.destination = Address::v4(fields.be32());
  record.next_hop = Address::v4(fields.be32());
  record.input_interface = fields.be16();
  record.output_interface = fields.be16();
  record.packets = fields.be32();
  record.bytes = fields.be32();
  const int64_t first_ms = clock.at_uptime(fields.be32());
  const int64_t last_ms = clock.at_uptime(fields.be32());
  record.first_ms = std::min(first_ms, last_ms);
  record.last_ms = std::max(first_ms, last_ms);
  record.source_port = fields.be16();
  record.destination_port = fields.be16();
  fields.skip(1);
  record.tcp_flags = fields.u8();
  record.protocol = fields.u8();
  record.tos = fields.u8();
  record.source_as = fields.be16();
  record.destination_as = fields.be16();
  record.source_mask = fields.u8();
  record.destination_mask = fields.u8();
  if (record.protocol == ip::kIcmp) move_icmp_to_destination(record);
  return record;
}

}  // namespace weir::netflow
