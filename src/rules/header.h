#pragma once

#include <string_view>

#include "weir/rules/rule.h"

namespace weir::rules {

class Draft;
struct Statement;

bool is_action(std::string_view word);
/// These two throw Rejection.
Action read_action(std::string_view word);
void parse_header(Draft& draft, const Statement& statement);

}  // namespace weir::rules
