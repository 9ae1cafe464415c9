#pragma once

#include <memory>

#include "weir/detect/detector.h"

namespace weir::detect {

/// What a rule's thresholds make of a match.
struct Admission {
  bool alerts = true;
  bool acts = true;  ///< a match that is held back only to spare the log still drops
  rules::Action action = rules::Action::alert;
};

/// Counts the match against each of the rule's thresholds.
Admission admit(SharedState& shared, const rules::Rule& rule, const Subject& subject);

/// xbits and hostbits, for a scope of source, destination or pair.
bool host_bit_is_set(SharedState& shared, rules::Scope scope, std::string_view name, const Subject& subject);
void change_host_bit(SharedState& shared, const rules::BitChange& change, const Subject& subject);

}  // namespace weir::detect
