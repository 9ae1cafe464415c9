#pragma once

#include <gmock/gmock.h>

#include "weir/rules/rule_set.h"

namespace weir::rules {

/// Stands for the engine's, which this module may not ask for.
const Vocabulary& test_vocabulary();
uint64_t protocol_bit(std::string_view name);

/// `options` under a header, with a sid.
std::string rule_with(std::string_view options, std::string_view header = "alert tcp any any -> any any");
/// The one rule of `text`; throws with the diagnostic if it is skipped.
Rule load_one(std::string_view text, const Settings& settings = {});
/// Why the one rule of `text` is skipped; throws if it is not.
Diagnostic why_skipped(std::string_view text, const Settings& settings = {});

/// The sections on one line: `http.uri{"a"i@0+3 "b"~2} {/x/R}`. After a content, @ is its offset, ~ its
/// distance, + its depth or within, i nocase and $ endswith.
std::string outline(const Rule& rule);
inline std::string outline_of(std::string_view options) { return outline(load_one(rule_with(options))); }

}  // namespace weir::rules
