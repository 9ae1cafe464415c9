#include "encoder.h"

#include "big_endian.h"
#include "message.h"

namespace weir::netflow {
namespace {

struct ExportedField {
  uint16_t id;
  uint16_t width;
};

// In the order that append_record() writes them.
constexpr ExportedField kV4Fields[] = {{8, 4}, {12, 4}, {32, 2}};
constexpr ExportedField kV6Fields[] = {{27, 16}, {28, 16}, {139, 2}};
constexpr ExportedField kCommonFields[] = {{152, 8}, {153, 8}, {1, 8},  {2, 8}, {148, 8}, {10, 4},
                                           {7, 2},   {11, 2},  {58, 2}, {4, 1}, {6, 1}};
// Older collectors know only times by uptime.
constexpr ExportedField kV9Fields[] = {{22, 4}, {21, 4}};

// The longest header, and two sets' headers and padding.
constexpr size_t kMessageOverhead = 20 + 2 * (kSetHeaderSize + 3);

/// v9 needs an uptime, and a capture file has none: this clock starts at the epoch, and wraps as a router's
/// does.
constexpr uint32_t uptime_at(int64_t millis) { return static_cast<uint32_t>(millis); }

void append_template(std::string& out, uint16_t id, std::span<const ExportedField> family, uint16_t version) {
  const std::span<const ExportedField> parts[] = {family, kCommonFields,
                                                  std::span(kV9Fields).first(version == kV9 ? 2 : 0)};
  append_be(out, id, static_cast<uint16_t>(parts[0].size() + parts[1].size() + parts[2].size()));
  for (const auto part : parts) {
    for (const ExportedField& field : part) append_be(out, field.id, field.width);
  }
}

void append_record(std::string& out, const event::FlowRecord& record, uint16_t version) {
  if (record.source.is_v4()) {
    append_be(out, record.source.v4_value(), record.destination.v4_value());
  } else {
    append_be(out, record.source.high, record.source.low, record.destination.high, record.destination.low);
  }
  const bool icmp = record.protocol == ip::kIcmp || record.protocol == ip::kIcmpV6;
  append_be(out, icmp ? record.destination_port : uint16_t{0}, record.first_ms, record.last_ms, record.bytes,
            record.packets, record.flow_id, record.input_interface, record.source_port,
            record.destination_port, record.vlan, record.protocol, record.tcp_flags);
  if (version == kV9) append_be(out, uptime_at(record.first_ms), uptime_at(record.last_ms));
}

void append_set(std::string& out, uint16_t id, std::string_view content) {
  if (content.empty()) return;
  const size_t padding = -content.size() % 4;
  append_be(out, id, static_cast<uint16_t>(kSetHeaderSize + content.size() + padding));
  out.append(content).append(padding, '\0');
}

}  // namespace

MessageBody MessageBody::templates(uint16_t version) {
  MessageBody body(version);
  append_template(body.templates_, kFirstDataSet, kV4Fields, version);
  append_template(body.templates_, kFirstDataSet + 1, kV6Fields, version);
  return body;
}

bool MessageBody::add(const event::FlowRecord& record, size_t limit) {
  std::string& set = records_[record.source.is_v4() ? 0 : 1];
  const size_t before = set.size();
  append_record(set, record, version_);
  if (kMessageOverhead + records_[0].size() + records_[1].size() > limit) {
    set.resize(before);
    return false;
  }
  ++flows_;
  return true;
}

void MessageBody::write(std::string& out, uint32_t export_seconds, uint32_t sequence, uint32_t domain) const {
  out.clear();
  append_be(out, version_, static_cast<uint16_t>(flows_ + (templates_.empty() ? 0 : 2)));
  if (version_ == kV9) append_be(out, uptime_at(int64_t{export_seconds} * 1000));
  append_be(out, export_seconds, sequence, domain);
  append_set(out, template_set_id(version_), templates_);
  append_set(out, kFirstDataSet, records_[0]);
  append_set(out, kFirstDataSet + 1, records_[1]);
  if (version_ == kIpfix) store_be(reinterpret_cast<uint8_t*>(&out[2]), static_cast<uint16_t>(out.size()));
}

void MessageBody::clear() {
  for (std::string& set : records_) set.clear();
  flows_ = 0;
}

}  // namespace weir::netflow
