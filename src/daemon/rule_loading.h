#pragma once

#include "log.h"

namespace weir::daemon {

struct LoadedRules {
  std::shared_ptr<const detect::Database> database;
  double seconds = 0;

  const rules::RuleSet& set() const { return engine::rules_of(*database); }
  /// "28,631 rules loaded, 2 skipped, in 0.25 s"
  std::string describe() const;
};

/// Compiles the rules, and logs those that are skipped. Throws Error.
LoadedRules load_and_report(const engine::Settings& settings, const Log& log);

/// Writes the datasets that the running rules have changed.
void save_datasets(const engine::Engine& engine, const Log& log);

/// Throws Error, with an example, if more than `percent` of the rules are skipped beyond those that `running`
/// skips, or if none loads where `running` has some. `running` may be null.
void require_fit(const rules::RuleSet& rules, const rules::RuleSet* running, uint32_t percent);

}  // namespace weir::daemon
