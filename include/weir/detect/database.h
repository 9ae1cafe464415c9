#pragma once

#include <memory>
#include <vector>

#include "weir/app/protocol.h"
#include "weir/detect/settings.h"
#include "weir/match/literal_set.h"
#include "weir/rules/rule_set.h"

namespace weir::detect {

/// Compiled rules. Immutable but for its cost statistics, so every worker uses the same one.
class Database;

/// The protocols and fields that rules may name, and the check of what the detector can honour.
rules::Vocabulary vocabulary();

/// A protocol's anomaly as rules name it: "http.unknown_error".
std::string anomaly_name(const app::Protocol& protocol, std::string_view name);

std::shared_ptr<const Database> compile(rules::RuleSet rules, const Settings& settings,
                                        const match::Settings& match);

const rules::RuleSet& rules_of(const Database& database);
/// A bit for each of the protocol's fields that some rule reads.
uint64_t fields_in_use(const Database& database, app::ProtocolId protocol);

struct Cost {
  const rules::Rule* rule = nullptr;
  uint64_t checks = 0;
  uint64_t matches = 0;
  uint64_t nanoseconds = 0;
};
/// The costliest first. Thread-safe.
std::vector<Cost> costliest_rules(const Database& database, size_t count);

}  // namespace weir::detect
