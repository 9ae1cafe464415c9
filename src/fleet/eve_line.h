#pragma once

#include <string_view>

namespace weir::fleet {

/// The value of one of the members that begin an EVE line, without quotes; empty if the line has none.
/// `key` is given with its quotes and colon. Quotes inside strings are escaped, so packet text cannot pose as
/// one.
inline std::string_view leading_member(std::string_view line, std::string_view key) {
  const size_t at = line.substr(0, line.find('{', 1)).find(key);
  if (at == std::string_view::npos) return {};
  std::string_view value = line.substr(at + key.size());
  if (value.starts_with('"')) value.remove_prefix(1);
  return value.substr(0, value.find_first_of("\",}"));
}

inline std::string_view community_id_of(std::string_view line) {
  return leading_member(line, "\"community_id\":");
}

}  // namespace weir::fleet
