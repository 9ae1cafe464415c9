#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace weir::rules {

/// What classification.config and reference.config define, over built-in defaults. Names ignore case.
class Classes {
 public:
  struct Class {
    std::string description;
    uint8_t priority = 3;
  };

  Classes();

  /// "config classification: name,description,priority" or "config reference: name prefix". Throws Rejection.
  void define(std::string_view line);

  /// Null if there is none.
  const Class* find(std::string_view name) const;
  std::vector<std::string_view> names() const;
  /// The address that a `reference` option's value stands for.
  std::string url(std::string_view reference) const;

 private:
  std::map<std::string, Class, std::less<>> classes_;
  std::map<std::string, std::string, std::less<>> prefixes_;
};

}  // namespace weir::rules
