#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

#include "weir/base/error.h"

namespace weir::rules {

/// Diagnostic::reason. Programs count by these, so they do not change.
namespace reason {
inline constexpr std::string_view kSyntax = "syntax";
inline constexpr std::string_view kAddress = "bad address";
inline constexpr std::string_view kPort = "bad port";
inline constexpr std::string_view kVariable = "undefined variable";
inline constexpr std::string_view kUnknownKeyword = "unknown keyword";
inline constexpr std::string_view kValue = "bad value";
inline constexpr std::string_view kRegex = "bad regular expression";
inline constexpr std::string_view kConflict = "conflicting keywords";
inline constexpr std::string_view kProtocol = "unsupported protocol";
inline constexpr std::string_view kUnsupported = "unsupported keyword";
inline constexpr std::string_view kEvent = "unsupported event";
inline constexpr std::string_view kCombination = "unsupported combination";
inline constexpr std::string_view kRequirement = "requirement not met";
inline constexpr std::string_view kList = "bad list";
inline constexpr std::string_view kDuplicate = "duplicate sid";

// Only ever warnings.
inline constexpr std::string_view kClass = "unknown class";
inline constexpr std::string_view kDialect = "ambiguous dialect";
inline constexpr std::string_view kNotLogged = "capture not logged";
inline constexpr std::string_view kConfiguration = "bad configuration";
inline constexpr std::string_view kPolicy = "unused policy";
inline constexpr std::string_view kDisabled = "disabled";
inline constexpr std::string_view kNeverFires = "never fires";
inline constexpr std::string_view kNoLiteral = "no usable literal";
}  // namespace reason

/// Why one rule cannot be loaded.
class Rejection : public Error {
 public:
  Rejection(std::string_view kind, std::string_view place, const std::string& message, std::string advice)
      : Error(message), reason(kind), where(place), suggestion(std::move(advice)) {}

  std::string with_suggestion() const { return suggestion.empty() ? what() : what() + ("; " + suggestion); }

  std::string_view reason;
  std::string_view where;  ///< the caret goes here if it lies in the rule's text; else at the option in hand
  std::string suggestion;
};

[[noreturn]] void reject(std::string_view reason, std::string_view where, const std::string& message,
                         std::string suggestion = {});
/// "expected <expected>, not '<text>'".
[[noreturn]] void reject_value(std::string_view text, std::string_view expected);

/// `text` in single quotes, cut short if it is long.
std::string quote(std::string_view text);
/// "did you mean 'x'?", or nothing for an empty word.
std::string did_you_mean(std::string_view word);

}  // namespace weir::rules
