#pragma once

#include <optional>
#include <string>

namespace weir::app::http {

struct Authority {
  std::string_view host;
  std::optional<uint16_t> port;
  bool is_valid = true;

  static Authority parse(std::string_view text);
};

/// A request's target in its parts, none of them decoded.
struct Target {
  std::string_view authority;  ///< without user and password
  std::string_view path;
  std::string_view query;     ///< with its question mark
  std::string_view fragment;  ///< with its hash sign

  static Target parse(std::string_view text);
};

/// Undoes %XX and %uXXXX once; anything else after a percent sign stays.
void append_decoded(std::string& out, std::string_view text);

/// The path as a lenient server reads it: decoded, wide characters narrowed, backslashes turned, runs of
/// slashes collapsed and dot segments resolved.
void append_normal_path(std::string& out, std::string_view path);

}  // namespace weir::app::http
