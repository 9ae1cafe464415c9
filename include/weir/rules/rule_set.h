#pragma once

#include <functional>
#include <map>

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

/// Lists of selectors: "2001219", "1:2001219", "2000000-2000099", "class:NAME", "file:GLOB" and
/// "metadata:KEY=VALUE".
struct Policy {
  std::vector<std::string> enable;
  std::vector<std::string> disable;
  std::vector<std::string> drop;
  std::vector<std::string> suppress;  ///< a selector, then perhaps "from", "to" or "host" and addresses
};

struct Settings {
  using Definitions = std::map<std::string, std::string, std::less<>>;

  /// Files, directories and globs. One that starts with neither "/" nor "./" is first sought in `directory`.
  std::vector<std::string> files;
  std::string directory;
  Definitions address_groups;  ///< over the built-in variables, as is the next
  Definitions port_groups;
  std::string classification_file;
  std::string reference_file;
  std::string threshold_file;
  Policy policy;

  std::string dataset_directory = "/var/lib/weir/data";
  uint64_t dataset_memory = 64 * kMiB;
  bool datasets_may_write = true;
  bool datasets_may_be_anywhere = false;
  std::string reputation_categories_file;
  std::string reputation_directory;
  std::vector<std::string> reputation_files;

  std::vector<std::string> update_sources{
      "https://rules.emergingthreats.net/open/suricata-7.0.3/emerging.rules.tar.gz"};
  uint64_t update_size_limit = 512 * kMiB;
  Duration update_timeout = std::chrono::minutes(10);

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

/// The rule's own words for each of its parts.
struct Wording {
  std::string protocol;
  std::string source;  ///< these four are the way round that Rule has them
  std::string source_ports;
  std::string destination;
  std::string destination_ports;
  std::string flow;                             ///< the option's value
  std::vector<std::string> conditions;          ///< as Rule::conditions
  std::vector<std::vector<std::string>> steps;  ///< by section
};

struct Annotations;

struct RuleSet {
  std::vector<Rule> rules;
  std::vector<std::string> files;
  std::vector<Diagnostic> diagnostics;
  size_t skipped = 0;
  size_t disabled = 0;                         ///< by the policy
  std::shared_ptr<const AddressSet> home_net;  ///< null for any
  std::map<uint32_t, Wording> wordings;        ///< by Rule::text, for the sid that load() was asked about
  std::vector<std::shared_ptr<Dataset>> datasets;
  std::shared_ptr<const Annotations> annotations;  ///< what describe() reads

  /// Thread-safe.
  Description describe(const Rule& rule) const;
};

/// Throws Error if a named file cannot be read or a setting is wrong. A bad rule is a Diagnostic.
/// A rule with `sid_of_interest` gets a Wording, or a Diagnostic if it is disabled or commented out.
RuleSet load(const Settings& settings, const Vocabulary& vocabulary, uint32_t sid_of_interest = 0);
/// The same for rules in memory, in place of settings.files.
RuleSet load_text(std::string_view text, const Settings& settings, const Vocabulary& vocabulary);

}  // namespace weir::rules
