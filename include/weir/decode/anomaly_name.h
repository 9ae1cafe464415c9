#pragma once

#include <string_view>

namespace weir::decode {

/// A string literal that is in the array `kNames`. Any other does not compile, so the list that rules are
/// checked against cannot fall behind the code.
template <const auto& kNames>
struct AnomalyName {
  consteval AnomalyName(const char* name) : text(name) {
    for (const std::string_view known : kNames) {
      if (known == name) return;
    }
    not_in_the_list();
  }

  const char* text;

 private:
  static void not_in_the_list() {}
};

}  // namespace weir::decode
