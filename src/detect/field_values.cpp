#include "field_values.h"

namespace weir::detect {

void FieldValues::forget() {
  ++round_;
  values_.clear();
  texts_used_ = 0;
}

Bytes FieldValues::transformed(const BufferKind& kind, Bytes value) {
  if (kind.transforms.empty()) return value;
  if (texts_used_ == texts_.size()) texts_.emplace_back();
  return transform(kind, value, texts_[texts_used_++]);
}

std::span<const Bytes> FieldValues::of_field(BufferId id, const BufferKind& kind,
                                             app::Transaction& transaction, Direction direction) {
  Slot& slot = slots_[id];
  if (slot.round != round_) {
    const Source::Place& place = kind.source->places[transaction.protocol];
    const auto first = static_cast<uint32_t>(values_.size());
    transaction.read(place.index, place.ready[direction] != app::kNever ? direction : opposite(direction),
                     [&](Bytes value) { values_.push_back(transformed(kind, value)); });
    slot = {round_, first, static_cast<uint32_t>(values_.size()) - first};
  }
  return std::span(values_).subspan(slot.first, slot.count);
}

Bytes FieldValues::of_body(BufferId id, const BufferKind& kind, Bytes text) {
  Slot& slot = slots_[id];
  if (slot.round != round_) {
    slot = {round_, static_cast<uint32_t>(values_.size()), 1};
    values_.push_back(transformed(kind, text));
  }
  return values_[slot.first];
}

Bytes transform(const BufferKind& kind, Bytes value, std::string& scratch) {
  if (kind.transforms.empty()) return value;
  scratch.assign(as_text(value));
  for (const rules::Transform& step : kind.transforms) step.apply(step, scratch);
  return as_bytes(scratch);
}

std::optional<Bytes> packet_buffer(Source::Kind kind, const Subject& subject,
                                   std::span<uint8_t, 16> scratch) {
  using Kind = Source::Kind;
  if (kind == Kind::source_address) return subject.source.address.to_bytes(scratch);
  if (kind == Kind::destination_address) return subject.destination.address.to_bytes(scratch);
  const decode::Packet* packet = subject.packet;
  if (packet == nullptr) return std::nullopt;
  if (kind == Kind::ipv4_header || kind == Kind::ipv6_header) {
    if (packet->ip_version != (kind == Kind::ipv4_header ? 4 : 6)) return std::nullopt;
    return packet->network_header;
  }
  const uint8_t protocol = kind == Kind::tcp_header      ? ip::kTcp
                           : kind == Kind::udp_header    ? ip::kUdp
                           : kind == Kind::icmpv4_header ? ip::kIcmp
                                                         : ip::kIcmpV6;
  if (packet->protocol != protocol || packet->transport_header.empty()) return std::nullopt;
  return packet->transport_header;
}

}  // namespace weir::detect
