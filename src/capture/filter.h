#pragma once

#include <pcap/pcap.h>

#include <string>
#include <vector>

#include "weir/base/frame.h"

namespace weir::capture {

/// libpcap's DLT_ numbers differ from those in files for raw IP alone, among the types that weir decodes.
int to_dlt(LinkType link);
LinkType from_dlt(int dlt);

/// A BPF expression, compiled for one link type.
class Filter {
 public:
  enum class Place : uint8_t { weir, kernel };

  /// Throws Error, also if it is to run in weir and needs_kernel().
  Filter(const std::string& expression, LinkType link, Place place = Place::weir);

  bool accepts(const Frame& frame) const {
    const bpf_program compiled{static_cast<u_int>(program_.size()), const_cast<bpf_insn*>(program_.data())};
    const pcap_pkthdr sizes{.caplen = static_cast<bpf_u_int32>(frame.bytes.size()), .len = frame.wire_length};
    return ::pcap_offline_filter(&compiled, &sizes, frame.bytes.data()) != 0;
  }
  /// Whether it asks what only the kernel knows of a frame, as `inbound` does. Elsewhere it would select
  /// nothing.
  bool needs_kernel() const;
  const std::vector<bpf_insn>& program() const { return program_; }

 private:
  std::vector<bpf_insn> program_;
};

}  // namespace weir::capture
