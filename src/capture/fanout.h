#pragma once

#include <pcap/pcap.h>

#include <cstdint>
#include <vector>

namespace weir::capture {

/// A BPF program that returns one number for all Ethernet frames between two IP hosts, in both directions and
/// under VLAN tags, PPPoE or MPLS. The kernel's own hash includes the ports, and so parts a flow from its
/// fragments and FTP's data from its commands. `link` is the offset at which the program finds the frame.
std::vector<bpf_insn> host_pair_program(uint32_t link);

}  // namespace weir::capture
