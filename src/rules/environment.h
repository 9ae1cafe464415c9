#pragma once

#include <unordered_map>

#include "classes.h"
#include "keyword.h"
#include "set_reader.h"

namespace weir::rules {

/// What the rules of one load share.
struct Environment {
  /// Throws Error for a bad setting.
  Environment(const Settings& settings, const Vocabulary& vocabulary);

  /// Null if the engine has no such field.
  const Vocabulary::Field* field(std::string_view name) const;
  /// The bit of a protocol, by any dialect's name for it; 0 if there is none.
  uint64_t protocol(std::string_view name) const;
  /// The same, with the protocols that a rule for it also runs on: DCE/RPC travels in SMB.
  uint64_t protocol_family(std::string_view name) const;
  /// Equal expressions are one object. Throws Rejection.
  std::shared_ptr<const Regex> regex(std::string_view pattern, std::string_view flags);

  const Settings& settings;
  const Vocabulary& vocabulary;
  KeywordTable keywords;
  SetReader<AddressSet> addresses;
  SetReader<PortSet> ports;
  Classes classes;
  std::string directory;  ///< of the file being read
  std::map<std::string, std::shared_ptr<Dataset>, std::less<>> datasets;
  std::shared_ptr<const Reputation> reputation;

 private:
  std::unordered_map<std::string_view, const Vocabulary::Field*> fields_;
  /// By flags, then by the pattern that the expression itself holds.
  std::map<std::string, std::unordered_map<std::string_view, std::shared_ptr<const Regex>>, std::less<>>
      regexes_;
};

/// weir's name for a protocol that a dialect spells otherwise.
std::string_view canonical_protocol(std::string_view name);

}  // namespace weir::rules
