#pragma once

#include "weir/capture/live.h"

namespace weir::capture {

/// Listens through libpcap, on any interface that it knows. Each worker reads all frames and keeps its share.
Ports open_pcap(std::span<const std::string> interfaces, size_t workers, const Context& context);

}  // namespace weir::capture
