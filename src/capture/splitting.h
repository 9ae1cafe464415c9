#pragma once

#include "layout.h"
#include "weir/base/function_ref.h"

namespace weir::capture {

// Each passes frames of `limit` bytes at most to `emit`, with all checksums complete, or else emits nothing
// and returns false.

/// Cuts a TCP segment into smaller ones. `tcp` is `outer`, unless the segment is in a tunnel that offload
/// merged.
bool split_segment(Bytes frame, const Layout& outer, const Layout& tcp, size_t limit,
                   FunctionRef<void(Bytes)> emit);
/// Fragments an IPv4 packet, if its sender allows that.
bool split_datagram(Bytes frame, const Layout& layout, size_t limit, FunctionRef<void(Bytes)> emit);

/// The IP packet inside a tunnel whose TCP header starts at `transport`.
std::optional<Layout> tunnelled_layout(Bytes frame, const Layout& outer, size_t transport);

}  // namespace weir::capture
