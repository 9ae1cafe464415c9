#pragma once

#include <vector>

#include "layout.h"
#include "weir/base/counters.h"

namespace weir::capture {

enum class Toward : uint8_t { source, destination };

// A reply keeps the frame's link header, and comes from the other end of the conversation. It is empty where
// RFC 1122 3.2.2 or RFC 9293 3.5.2 forbids one: to a reset, an ICMP error, a fragment or a group address.

/// A TCP reset, or else an ICMP "administratively prohibited".
std::vector<uint8_t> make_reject(Bytes frame, const Layout& layout, Toward toward);
/// Tells the source that IP packets may be `mtu` bytes long at most.
std::vector<uint8_t> make_too_big(Bytes frame, const Layout& layout, uint32_t mtu);

/// Keeps weir from being made into a packet cannon.
class ReplyLimit {
 public:
  ReplyLimit(uint32_t per_second, CounterRegistry& counters);

  bool allows(Timestamp now);

 private:
  uint32_t per_second_;
  uint32_t used_ = 0;
  int64_t second_ = 0;
  Counter& allowed_;
  Counter& withheld_;
};

constexpr bool rejects(Verdict verdict, Toward toward) {
  return verdict == Verdict::reject_both ||
         verdict == (toward == Toward::source ? Verdict::reject_source : Verdict::reject_destination);
}

}  // namespace weir::capture
