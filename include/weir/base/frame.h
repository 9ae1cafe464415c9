#pragma once

#include "weir/base/bytes.h"
#include "weir/base/time.h"

namespace weir {

/// tcpdump.org's LINKTYPE_ numbers, as capture files store them. Any other number may occur too.
enum class LinkType : uint16_t {
  null = 0,
  ethernet = 1,
  ppp = 9,
  raw = 101,
  cisco_hdlc = 104,
  loop = 108,
  linux_sll = 113,
  ipv4 = 228,
  ipv6 = 229,
  nflog = 239,
  linux_sll2 = 276
};

/// A captured frame. It does not own its bytes.
struct Frame {
  Bytes bytes;
  Timestamp time;
  uint64_t number = 0;       ///< from 1, in capture order; 0 on a live interface
  uint32_t wire_length = 0;  ///< more than bytes.size() if the snap length cut it
  LinkType link = LinkType::ethernet;
  uint16_t interface = 0;
  uint16_t stripped_vlan = 0;     ///< the id of a tag that the kernel took off, or 0
  bool checksum_trusted = false;  ///< verified by the NIC, or left for offload to fill in
};

enum class Verdict : uint8_t { forward, drop, reject_source, reject_destination, reject_both };

}  // namespace weir
