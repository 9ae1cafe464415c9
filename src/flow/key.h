#pragma once

#include <array>

#include "weir/decode/packet.h"
#include "weir/flow/tracker.h"

namespace weir::flow {

/// What tells flows or datagrams apart besides their ends, in one word: VLANs, tunnel depth and protocol.
inline uint64_t scope_of(const decode::Packet& packet, uint8_t protocol, const Settings& settings) {
  const uint64_t vlans = uint64_t{packet.vlan[0]} << 32 | uint64_t{packet.vlan[1]} << 16 | packet.vlan[2];
  return (settings.vlan_in_key ? vlans << 16 : 0) | (settings.tunnel_depth_in_key ? packet.depth << 8 : 0) |
         protocol;
}

/// Names a flow; the ends may be either way round.
struct Key {
  const Endpoint& one;
  const Endpoint& other;
  uint64_t scope = 0;
  uint32_t detail = 0;  ///< ICMP's types, ESP's security parameter index or a datagram's id
};

/// A hash of keys. Every word meets a secret before it is multiplied, as in wyhash, so a sender who does not
/// know the secrets cannot choose keys that collide.
class KeyHash {
 public:
  /// With secrets that differ in each process and each object.
  KeyHash();
  /// The same function everywhere.
  explicit KeyHash(uint64_t seed);

  uint64_t operator()(const Key& key) const {
    return mix((of(key.one) + of(key.other) + key.detail) ^ secrets_[4], key.scope ^ secrets_[5]);
  }

 private:
  static uint64_t mix(uint64_t a, uint64_t b) {
    const auto product = static_cast<__uint128_t>(a) * b;
    return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
  }
  uint64_t of(const Endpoint& end) const {
    return mix(mix(end.address.low ^ secrets_[0], end.address.high ^ secrets_[1]) ^ secrets_[2],
               end.port ^ secrets_[3]);
  }

  std::array<uint64_t, 6> secrets_;
};

}  // namespace weir::flow
