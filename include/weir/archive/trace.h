#pragma once

#include "weir/archive/query.h"

namespace weir::archive {

struct TraceRequest {
  Address origin;
  Filter filter;              ///< the flows that count as contacts: `dst port 445`, during() some time
  uint32_t depth = 0;         ///< the most steps from the origin; 0 for any number
  uint64_t min_contacts = 0;  ///< a host that went on to contact fewer is left out, and not followed
};

struct TracedHost {
  Address address;
  uint32_t parent = 0;  ///< the index of the host that reached it first; the origin is its own
  uint32_t depth = 0;
  int64_t reached_ms = 0;  ///< for the origin, its first contact
  uint64_t contacts = 0;   ///< distinct hosts that it contacted from then on
};

struct Trace {
  std::vector<TracedHost> hosts;  ///< the origin, then by the time they were reached
  Explanation explanation;
};

/// The recursive worm query: whom the origin contacted, whom those contacted afterwards, and so on.
Trace trace(const Archive& archive, const TraceRequest& request, const Limits& limits = {});

}  // namespace weir::archive
