#pragma once

#include "weir/detect/detector.h"

namespace weir::detect {

/// Everything that conditions read and effects change.
struct Scene {
  const Subject& subject;
  FlowVariables* transaction_bits;  ///< null outside a transaction
  SharedState& shared;
  FunctionRef<void()> before_sharing;
};

bool holds(const rules::Condition& condition, const Scene& scene);
/// Tags are the engine's to apply.
void apply(const rules::Effect& effect, const Scene& scene);

}  // namespace weir::detect
