#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "weir/base/time.h"
#include "weir/rules/comparison.h"

namespace weir::bitstream {
class Pattern;
}

// What a rule asks of the packet, the flow and stored state, and what it changes when it matches.
namespace weir::rules {

class Reputation;

/// A number from a packet's headers. The test fails if the packet has no such number.
struct HeaderTest {
  enum class Field : uint8_t {
    payload_size,
    ttl,
    tos,
    ip_id,
    ip_protocol,
    fragment_bits,    ///< 1 more fragments, 2 don't fragment, 4 reserved
    fragment_offset,  ///< in bytes
    ip_options,       ///< the bits of decode::ip_option
    same_ip,          ///< 1 or 0
    tcp_flags,
    tcp_sequence,
    tcp_acknowledgment,
    tcp_window,
    tcp_mss,
    tcp_window_scale,
    icmp_type,
    icmp_code,
    icmp_id,
    icmp_sequence,
    icmp_mtu,
    ipv4_checksum,
    tcp_checksum,
    udp_checksum,
    icmp_checksum,  ///< 1 if valid, else 0
    ip_version,
    vlan_id,
    vlan_layers,
    ether_type
  };
  Field field = Field::payload_size;
  Comparison comparison;
};

/// stream_size, flow.age, flow.pkts and flow.bytes.
struct FlowTest {
  enum class Field : uint8_t { stream_size, packets, bytes, age_seconds };
  enum class Side : uint8_t { client, server, both, either, sum };  ///< who sent them
  Field field = Field::stream_size;
  Side side = Side::either;
  Comparison comparison;
};

/// app-layer-protocol.
struct ProtocolTest {
  enum class Mode : uint8_t { direction, final, original, either, to_server, to_client };
  std::string name;
  Mode mode = Mode::direction;
  bool negated = false;
};

/// decode-event, stream-event, app-layer-event: "decoder.ipv4.trunc_pkt", "stream.x", "http.x", "applayer_x".
struct AnomalyTest {
  std::string name;
};

/// Where a bit is kept: flowbits in the flow; xbits and hostbits with a host, a pair or the transaction.
enum class Scope : uint8_t { flow, source, destination, pair, transaction };

/// Holds if the state of any name (or of all, with `all`) equals `is_set`.
struct BitTest {
  std::vector<std::string> names;
  Scope scope = Scope::flow;
  bool is_set = true;
  bool all = false;
};

struct FlowIntTest {
  enum class Test : uint8_t { is_set, is_not_set, less, at_most, equal, differs, at_least, greater };
  std::string name;
  std::string other;  ///< compared with this flowint if not empty, else with `value`
  uint32_t value = 0;
  Test test = Test::is_set;
};

/// flowvar: holds if the stored text contains `text`.
struct FlowVarTest {
  std::string name;
  std::string text;
};

/// iprep. The reputation lists' file evaluates it: see weir/rules/lists.h.
struct ReputationTest {
  enum class Side : uint8_t { source, destination, both, any };
  std::shared_ptr<const Reputation> reputation;
  Comparison comparison;
  uint8_t category = 0;
  Side side = Side::any;
  bool if_unlisted = false;  ///< isnotset
};

struct BitsTest {
  std::shared_ptr<const bitstream::Pattern> pattern;
  bool negated = false;
};

using Condition = std::variant<HeaderTest, FlowTest, ProtocolTest, AnomalyTest, BitTest, FlowIntTest,
                               FlowVarTest, ReputationTest, BitsTest>;

struct BitChange {
  enum class Change : uint8_t { set, unset, toggle };
  std::string name;
  Duration lifetime{};  ///< for hosts and pairs
  Scope scope = Scope::flow;
  Change change = Change::set;
};

struct FlowIntChange {
  enum class Change : uint8_t { assign, add, subtract };
  std::string name;
  std::string other;
  uint32_t value = 0;
  Change change = Change::assign;
};

struct Tag {
  enum class Unit : uint8_t { packets, seconds, bytes };
  uint32_t count = 256;
  Unit unit = Unit::packets;
  Scope scope = Scope::flow;  ///< flow, source or destination
};

/// Stops inspecting the flow.
struct Bypass {};

using Effect = std::variant<BitChange, FlowIntChange, Tag, Bypass>;

}  // namespace weir::rules
