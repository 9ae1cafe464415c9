#include "weir/base/settings.h"

#include "weir/flow/tracker.h"

namespace weir::flow {
namespace {

void declare_timeouts(SettingTable& table, const std::string& key, const std::string& what,
                      Timeouts& timeouts) {
  table.duration(key + ".new", timeouts.fresh, "How long " + what + " may be idle before it is established.");
  table.duration(key + ".established", timeouts.established, "How long " + what + " may be idle after that.");
}

}  // namespace

void Settings::declare(SettingTable& table) {
  table.flag("stream.midstream", midstream,
             "Follow TCP connections whose handshake was missed, wholly or in part.");
  table.flag("stream.async-oneside", async_oneside,
             "Follow connections of which one direction is seen, even with stream.midstream off.");
  table.flag("stream.checksum-validation", verify_checksums,
             "Leave TCP segments with a bad checksum out of streams.");
  table.flag("stream.drop-invalid", drop_invalid,
             "Inline, drop segments that contradict a connection's handshake.");
  table.size("stream.reassembly.depth", depth,
             "The bytes of each direction that are reassembled; 0 for all.");
  table.size("stream.reassembly.max-backlog", max_backlog,
             "The bytes that one direction may keep behind holes or, inline, unacknowledged.", 64 * kKiB);
  table.flag("stream.reassembly.check-overlap-different-data", check_overlaps,
             "Compare retransmissions with the bytes first seen even when passive, at the cost of a copy.");
  table.choice(
      "stream.reassembly.urgent.policy", urgent, {"oob", "inline"},
      "Whether TCP's urgent byte is taken out of the stream, as most applications have it, or left in.");
  table.flag("vlan.use-tracking", vlan_in_key, "Tell flows apart by their VLANs.");
  table.flag("decoder.recursion-level.use-for-tracking", tunnel_depth_in_key,
             "Tell flows apart by the number of tunnels around them.");
  declare_timeouts(table, "flow-timeouts.tcp", "a TCP connection", tcp);
  table.duration("flow-timeouts.tcp.closed", tcp_closed_timeout,
                 "How long a closed TCP connection is remembered.");
  declare_timeouts(table, "flow-timeouts.udp", "a UDP flow", udp);
  declare_timeouts(table, "flow-timeouts.icmp", "an ICMP flow", icmp);
  declare_timeouts(table, "flow-timeouts.default", "any other flow", other);
  table.duration("defrag.timeout", fragment_timeout,
                 "How long the fragments of a datagram wait for the next one.");
}

}  // namespace weir::flow
