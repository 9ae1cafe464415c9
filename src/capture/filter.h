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
  /// Throws Error.
  Filter(const std::string& expression, LinkType link);

  bool accepts(const Frame& frame) const {
    return ::bpf_filter(program_.data(), frame.bytes.data(), frame.wire_length, frame.bytes.size()) != 0;
  }
  const std::vector<bpf_insn>& program() const { return program_; }

 private:
  std::vector<bpf_insn> program_;
};

}  // namespace weir::capture
