#pragma once

#include "explain.h"
#include "observer.h"

namespace weir::cli {

/// Which parts of a rule's header a try fits. The engine stops at the first that fails; this judges them all.
struct HeaderFit {
  HeaderFit(const rules::Rule& rule, const Try& tried);

  Endpoint source;  ///< swapped, if a rule with <> fits better so
  Endpoint destination;
  bool source_address = true;
  bool destination_address = true;
  bool source_port = true;
  bool destination_port = true;
};

/// The try that shows an approach best: that of the rule itself, unless its header stopped it before the
/// buffers.
const Try& shown_try(const Approach& approach);

/// Each of the rule's conditions, with how it fared in that flow.
NearFlow describe_approach(const rules::Rule& rule, const rules::Wording& wording, const Approach& approach);

}  // namespace weir::cli
