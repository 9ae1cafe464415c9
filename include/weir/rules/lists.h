#pragma once

#include "weir/base/address.h"
#include "weir/rules/rule_set.h"

// The lists that rules consult: `dataset`, `datarep` and `iprep`. All of this is thread-safe.
namespace weir::rules {

/// Runs the test's command on `value`, and says whether the keyword matches: `set` does if the value is new,
/// `unset` if it was there. A dataset with a `save` or `state` file writes it when its last rule goes.
bool apply(const DatasetTest& test, Bytes value);

/// Gives `next` the entries that rules have added to the datasets of `previous`. Call it on a reload, before
/// any worker uses `next`.
void carry_over_datasets(const RuleSet& previous, const RuleSet& next);

bool holds(const ReputationTest& test, const Address& source, const Address& destination);

}  // namespace weir::rules
