#pragma once

#include "weir/base/address.h"
#include "weir/rules/rule_set.h"

// The lists that rules consult: `dataset`, `datarep` and `iprep`. All of this is thread-safe.
namespace weir::rules {

/// Runs the test's command on `value`, and says whether the keyword matches: `set` does if the value is new,
/// `unset` if it was there.
bool apply(const DatasetTest& test, Bytes value);

/// Gives `next` the entries that rules have added to the datasets of `previous`. Call it on a reload, before
/// any worker uses `next`.
void carry_over_datasets(const RuleSet& previous, const RuleSet& next);

/// Writes the `save` and `state` files of the datasets that have changed: call it before a reload and at the
/// end. Returns a message for each that could not be written or has overflowed.
std::vector<std::string> save_datasets(const RuleSet& rules);

bool holds(const ReputationTest& test, const Address& source, const Address& destination);

}  // namespace weir::rules
