#pragma once

#include "draft.h"
#include "statement.h"

namespace weir::rules {

/// Turns a statement into `draft.rule`, or throws Rejection with the keyword at fault in its message.
void parse_rule(const Statement& statement, Dialect dialect, Draft& draft);
/// After parse_rule().
Wording wording_of(const Statement& statement, const Draft& draft);

/// The diagnostic for the rule or line `text`, without its file, line and sid. If a character that word
/// processors put in is the likelier cause, it says so instead.
Diagnostic diagnose(const Rejection& rejection, std::string_view text);

/// From 1; 0 if `where` does not lie in `text`.
uint32_t column_of(std::string_view where, std::string_view text);

}  // namespace weir::rules
