#pragma once

#include "weir/rules/rule_set.h"

// What `weir rules check` says of a rule set.
namespace weir::rules {

/// Adds a warning for each rule that can never fire or has no usable literal, and puts all the diagnostics in
/// the order of their files and lines.
void lint(RuleSet& rules);

/// As a compiler writes one: the place and the message, the rule with a caret below it, and the suggestion.
std::string render(const Diagnostic& diagnostic);

/// The counts, in all and by reason.
std::string summary_text(const RuleSet& rules);
/// The same with every diagnostic, as one JSON object.
std::string summary_json(const RuleSet& rules);

/// The names of the bits, counters and texts that a rule tests, and of those that it changes.
std::vector<std::string_view> names_read(const Rule& rule);
std::vector<std::string_view> names_written(const Rule& rule);

}  // namespace weir::rules
