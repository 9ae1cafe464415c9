#pragma once

#include <functional>

#include "weir/rules/rule.h"

namespace weir {
class SettingTable;
}

namespace weir::rules {

/// What the engine can inspect, which this module may not ask it for itself. All text is in static storage.
struct Vocabulary {
  struct Field {
    std::string_view name;
    bool is_number = false;
    uint64_t protocols = 0;  ///< bits by index in `protocols`
  };

  std::vector<std::string_view> protocols;
  std::vector<Field> fields;
  std::vector<std::string> anomalies;  ///< as in AnomalyTest
  /// Why the engine cannot honour a rule that parsed; empty if it can. May be unset.
  std::function<std::string(const Rule&)> objection;
};

struct Settings {
  std::vector<std::string> files;  ///< files, directories and globs

  void declare(SettingTable& table);
};

struct Diagnostic {
  enum class Level : uint8_t { skipped, warning };

  Level level = Level::skipped;
  std::string file;
  uint32_t line = 0;
  uint32_t column = 0;
  uint32_t sid = 0;
  std::string reason;   ///< the kind, for counting: "unknown keyword"
  std::string message;  ///< this case
  std::string suggestion;
  std::string text;  ///< the rule
};

/// What only an alert needs of a rule. It is worked out when asked for, since most rules never fire.
struct Description {
  std::string text;
  std::string message;
  std::string category;
  std::string metadata;    ///< "key value, key value"
  std::string references;  ///< URLs, one a line
};

struct RuleSet {
  std::vector<Rule> rules;
  std::vector<std::string> files;
  std::vector<Diagnostic> diagnostics;
  size_t skipped = 0;

  /// Thread-safe.
  Description describe(const Rule& rule) const;
};

/// Throws Error if a named file cannot be read or a setting is wrong. A bad rule is a Diagnostic.
RuleSet load(const Settings& settings, const Vocabulary& vocabulary);
/// The same for rules in memory, in place of settings.files.
RuleSet load_text(std::string_view text, const Settings& settings, const Vocabulary& vocabulary);

}  // namespace weir::rules
