#pragma once

#include "anomaly_names.h"
#include "weir/base/cursor.h"
#include "weir/decode/anomaly_name.h"
#include "weir/decode/decoder.h"

namespace weir::decode {

using Anomaly = AnomalyName<kAnomalyNames>;

inline void note(Packet& packet, Anomaly anomaly) { packet.anomalies.add(anomaly.text); }
inline void note_invalid(Packet& packet, Anomaly anomaly) {
  note(packet, anomaly);
  packet.is_invalid = true;
}

inline constexpr uint8_t kIgmp = 2, kIpInIp = 4, kIpv6InIp = 41, kEsp = 50, kAh = 51;
inline constexpr uint16_t kEtherIpv4 = 0x0800, kEtherIpv6 = 0x86dd;
inline constexpr size_t kEthernetHeader = 14, kIpv4Header = 20, kIpv6Header = 40;

/// Bytes that start with a header of the given kind.
struct Next {
  Layer layer = Layer::none;
  Bytes bytes;
};

/// Takes off the header that the frame's link type gives it.
Next open_frame(const Frame& frame, Packet& packet);
/// Takes off headers until IP or nothing is left.
Next find_ip(Next next, Packet& packet);
/// What an EtherType announces in a tunnel; Layer::none if weir does not read it.
Layer layer_of(uint16_t ether_type);

/// Both return whether a transport layer follows.
bool decode_ipv4(Bytes bytes, Packet& packet);
bool decode_ipv6(Bytes bytes, Packet& packet);
/// Whether bytes that an IP header promises are absent because of the snap length.
inline bool was_snapped(const Packet& packet, size_t absent) {
  return packet.frame->wire_length >= packet.frame->bytes.size() + absent;
}

void decode_transport(Packet& packet);
void decode_icmpv4(Bytes bytes, Packet& packet);
void decode_icmpv6(Bytes bytes, Packet& packet);
void decode_gre(Bytes bytes, Packet& packet);
void decode_ip_in_ip(Bytes bytes, Packet& packet);
void find_udp_tunnel(const Settings& settings, Packet& packet);

}  // namespace weir::decode
