#pragma once

#include "attack.h"
#include "weir/base/function_ref.h"

namespace weir::test {

/// Hostile traffic, played over and over from different addresses, with an Attack in an ordinary flow among
/// it.
struct Flooding : Attack {
  struct Plan {
    uint32_t rounds = 0;
    uint32_t spacing = 100;  ///< rounds between two packets of the attack, which comes last
    uint32_t address_step = 1;
  };

  /// `take` is told whether a frame is the attack's, which comes in fragments and segments out of order.
  void play(const Plan& plan, FunctionRef<void(const Frame&, bool)> take) const;

  const Endpoint stranger = endpoint("11.0.0.0:1024"), victim = endpoint("203.0.113.5:80");
  Traffic pattern;  ///< one round, between those two
};

}  // namespace weir::test
