#include "layers.h"

namespace weir::decode {
namespace {

/// Member by member: assigning Packet{} compiles to a `rep stos` that takes as long as decoding does.
void reset(Packet& packet, const Frame* frame, size_t length, uint8_t depth) {
  packet.frame = frame;
  packet.ethernet = {};
  packet.network = {};
  packet.network_header = {};
  packet.transport_header = {};
  packet.payload = {};
  packet.inner = {};
  packet.source = {};
  packet.destination = {};
  packet.length = length;
  packet.link_length = packet.missing = 0;
  packet.ip_version = packet.protocol = 0;
  packet.depth = depth;
  packet.is_fragment = packet.has_inner = packet.is_invalid = packet.is_arp = false;
  packet.inner_layer = Layer::none;
  packet.vlan = {};
  packet.ip = {};
  packet.tcp = {};
  packet.icmp = {};
  packet.anomalies.clear();
}

[[gnu::always_inline]] inline Next find_ip_in_frame(const Frame& frame, Packet& packet) {
  reset(packet, &frame, frame.bytes.size(), 0);
  packet.vlan[0] = frame.stripped_vlan;
  if (frame.link == LinkType::ethernet && frame.bytes.size() >= kEthernetHeader) [[likely]] {
    const auto type = load_be<uint16_t>(&frame.bytes[12]);
    if (type == kEtherIpv4 || type == kEtherIpv6) [[likely]] {
      packet.ethernet = frame.bytes;
      return {type == kEtherIpv4 ? Layer::ipv4 : Layer::ipv6, frame.bytes.subspan(kEthernetHeader)};
    }
  }
  const Next next = find_ip(open_frame(frame, packet), packet);
  return {next.layer, next.bytes};
}

bool decode_ip(Layer layer, Bytes bytes, Packet& packet) {
  if (layer == Layer::ipv4) return decode_ipv4(bytes, packet);
  return layer == Layer::ipv6 && decode_ipv6(bytes, packet);
}

uint64_t scramble(const Address& address) {
  const uint64_t mixed = (address.low ^ address.high * 0xc2b2ae3d27d4eb4f) * 0x9e3779b97f4a7c15;
  return mixed ^ mixed >> 32;
}

}  // namespace

struct Decoder::State {
  Settings settings;
  CounterRegistry& counters;
  Counter& frames = counters.counter("decoder.pkts", "Frames decoded");
  Counter& bytes = counters.counter("decoder.bytes", "Bytes in the frames decoded");
  Counter& invalid = counters.counter("decoder.invalid", "Packets with a broken header");
  Counter& snapped = counters.counter("decoder.snapped", "Packets cut short by the snap length");
  Counter& unsupported =
      counters.counter("decoder.unsupported_link", "Frames of a link type that is not read");
  Counter& ipv4 = counters.counter("decoder.ipv4", "IPv4 packets");
  Counter& ipv6 = counters.counter("decoder.ipv6", "IPv6 packets");
  Counter& tcp = counters.counter("decoder.tcp", "TCP segments");
  Counter& udp = counters.counter("decoder.udp", "UDP datagrams");
  Counter& icmpv4 = counters.counter("decoder.icmpv4", "ICMP messages");
  Counter& icmpv6 = counters.counter("decoder.icmpv6", "ICMPv6 messages");
  Counter& tunnels = counters.counter("decoder.tunnels", "Packets taken out of tunnels");
  Counter& too_deep = counters.counter("decoder.too_many_layers", "Tunnels nested too deeply to be opened");

  /// `outer` is the start of what `packet.length` measures.
  void decode_from_ip(Layer layer, Bytes rest, const uint8_t* outer, Packet& packet) {
    if (decode_ip(layer, rest, packet)) decode_transport(packet);
    if (packet.ip_version != 0) {
      packet.link_length = packet.network.data() - outer;
      (packet.ip_version == 4 ? ipv4 : ipv6).add();
    }
    if (packet.is_tcp()) {
      tcp.add();
    } else if (packet.is_udp()) {
      udp.add();
      find_udp_tunnel(settings, packet);
    } else if (packet.is_icmp()) {
      (packet.ip_version == 4 ? icmpv4 : icmpv6).add();
    }
    if (packet.has_inner) admit_tunnel(packet);
    if (packet.is_invalid) (packet.missing != 0 ? snapped : invalid).add();
  }

  void admit_tunnel(Packet& packet) {
    if (packet.depth < settings.max_tunnels) {
      packet.payload = {};
      return;
    }
    // What is left is still searched, as plain bytes.
    packet.has_inner = false;
    packet.payload = packet.inner;
    note_invalid(packet, "decoder.too_many_layers");
    too_deep.add();
  }
};

Decoder::Decoder(const Settings& settings, CounterRegistry& counters)
    : state_(new State{settings, counters}) {}

Decoder::~Decoder() = default;

void Decoder::decode(const Frame& frame, Packet& packet) {
  state_->frames.add();
  state_->bytes.add(frame.bytes.size());
  const Next next = find_ip_in_frame(frame, packet);
  if (next.layer == Layer::none && !is_supported(frame.link)) state_->unsupported.add();
  state_->decode_from_ip(next.layer, next.bytes, frame.bytes.data(), packet);
}

bool Decoder::decode_inner(const Packet& outer, Packet& inner) {
  if (!outer.has_inner) return false;
  state_->tunnels.add();
  const Next carried{outer.inner_layer, outer.inner};
  reset(inner, outer.frame, carried.bytes.size(), outer.depth + 1);
  const Next next = find_ip(carried, inner);
  state_->decode_from_ip(next.layer, next.bytes, carried.bytes.data(), inner);
  return true;
}

void Decoder::decode_reassembled(const Packet& fragment, Bytes datagram, Packet& whole) {
  reset(whole, fragment.frame, fragment.link_length + datagram.size(), fragment.depth);
  whole.ethernet = fragment.ethernet;
  whole.vlan = fragment.vlan;
  state_->decode_from_ip(fragment.ip_version == 4 ? Layer::ipv4 : Layer::ipv6, datagram, datagram.data(),
                         whole);
  whole.link_length = fragment.link_length;
  if (whole.is_fragment) {
    // Fragments of a fragment: hosts discard them, and callers need not recurse without end.
    whole.is_fragment = false;
    note_invalid(whole, "decoder.ipv6.exthdr_dupl_fh");
  }
}

uint32_t steering_hash(const Frame& frame) {
  Packet packet;
  const Next next = find_ip_in_frame(frame, packet);
  if (decode_ip(next.layer, next.bytes, packet) && packet.protocol == ip::kIcmp) {
    // An error from a router on the way belongs to the flow that it quotes.
    decode_transport(packet);
    if (const std::optional<Quoted> quoted = quoted_by(packet)) {
      packet.source = quoted->source;
      packet.destination = quoted->destination;
    }
  }
  return (scramble(packet.source.address) + scramble(packet.destination.address)) * 0x9e3779b97f4a7c15 >> 32;
}

std::span<const std::string_view> anomaly_names() { return kAnomalyNames; }

}  // namespace weir::decode
