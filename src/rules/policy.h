#pragma once

#include "set_reader.h"
#include "statement.h"

namespace weir::rules {

/// Settings::policy, ready to ask about each rule.
class PolicyTable {
 public:
  /// A rule as it was written: the policy is asked before it is parsed.
  struct Subject {
    const Statement& statement;
    std::string_view file;
    uint32_t gid = 1;
    uint32_t sid = 0;
  };

  /// Throws Error for an entry that cannot be read.
  PolicyTable(const Policy& policy, SetReader<AddressSet>& addresses);

  bool is_empty() const { return entries_.empty(); }
  bool enables_any() const;

  /// True to enable, false to disable, nothing to leave it as its file has it. An entry that names a sid
  /// beats one that names a group of rules; between equals, disabling wins.
  std::optional<bool> switches(const Subject& subject);
  /// Turns the rule to drop, and adds its suppressions.
  void amend(const Subject& subject, Rule& rule);

  /// "policy.drop: 'x'" for each entry that has selected no rule.
  std::vector<std::string> unused() const;

 private:
  enum class Verb : uint8_t { enable, disable, drop, suppress };
  enum class By : uint8_t { sid, classtype, file, metadata };

  struct Entry {
    std::string source;
    Verb verb = Verb::enable;
    By by = By::sid;
    std::optional<uint32_t> gid;
    Comparison sids;
    std::string name;
    std::string value;  ///< of the metadata key `name`; empty for any
    Threshold suppression;
    bool is_used = false;

    void read_selector(std::string_view text);
    bool selects(const Subject& subject) const;
  };

  void add(Verb verb, std::string_view key, const std::vector<std::string>& texts,
           SetReader<AddressSet>& addresses);

  std::vector<Entry> entries_;
};

}  // namespace weir::rules
