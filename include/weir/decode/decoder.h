#pragma once

#include <memory>
#include <string>
#include <vector>

#include "weir/base/counters.h"
#include "weir/decode/packet.h"

namespace weir {
class SettingTable;
}

namespace weir::decode {

struct UdpTunnel {
  bool enabled = true;
  std::vector<uint16_t> ports;
};

struct Settings {
  uint8_t max_tunnels = 8;
  UdpTunnel vxlan{true, {4789}};
  UdpTunnel geneve{true, {6081}};
  UdpTunnel teredo{true, {3544}};

  void declare(SettingTable& table);
};

/// Turns one thread's frames into packets. Never throws.
class Decoder {
 public:
  Decoder(const Settings& settings, CounterRegistry& counters);
  ~Decoder();

  /// Overwrites all of `packet`.
  void decode(const Frame& frame, Packet& packet);
  /// What the tunnel `outer` carries. False if it has none: one nested too deeply has an anomaly instead.
  bool decode_inner(const Packet& outer, Packet& inner);
  /// The whole IP `datagram` that `fragment` completed.
  void decode_reassembled(const Packet& fragment, Bytes datagram, Packet& whole);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

bool is_supported(LinkType link);

/// A hash that is the same for both directions of a flow, for all its fragments and for every flow between
/// the same two hosts, so that one worker sees them all.
uint32_t steering_hash(const Frame& frame);

/// Every name that a Decoder puts in Packet::anomalies.
std::span<const std::string_view> anomaly_names();

}  // namespace weir::decode
