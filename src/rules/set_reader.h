#pragma once

#include <map>
#include <memory>
#include <unordered_map>

#include "weir/rules/rule_set.h"

namespace weir::rules {

/// Reads the address lists or the port lists of rule headers: values, ranges, [lists], !negation and
/// $VARIABLES, nested freely. As in Suricata, a list is all that it names less all that it negates.
template <typename Set>
class SetReader {
 public:
  /// `definitions` are laid over the built-in variables. Throws Error if one is wrong.
  explicit SetReader(const Settings::Definitions& definitions);

  /// Null for `any`; equal sets are one object. Throws Rejection.
  std::shared_ptr<const Set> read(std::string_view text);

 private:
  using Ranges = decltype(Set::ranges);
  struct Terms {
    Ranges named;
    Ranges negated;
    bool names_any = false;  ///< has a term without "!", even one that is empty
  };

  void read_into(Terms& terms, std::string_view text, int depth);
  const Terms& variable(std::string_view reference, int depth);
  static Ranges resolve(Terms terms);

  Settings::Definitions definitions_;
  std::map<std::string, Terms, std::less<>> variables_;
  std::vector<std::string_view> expanding_;
  std::map<std::string, std::shared_ptr<const Set>, std::less<>> by_text_;
  std::unordered_map<std::string_view, std::shared_ptr<const Set>> by_content_;
};

extern template class SetReader<AddressSet>;
extern template class SetReader<PortSet>;

}  // namespace weir::rules
