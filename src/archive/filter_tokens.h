#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace weir::archive {

/// A filter's words and signs, one at a time. Keywords match in either case.
class FilterTokens {
 public:
  explicit FilterTokens(std::string_view text) : text_(text), token_(text.substr(0, 0)) { take(); }

  /// A part of the text; empty at its end.
  std::string_view peek() const { return token_; }
  std::string_view take();
  /// Takes the token if it is one of these.
  bool accept(std::initializer_list<std::string_view> spellings);

  /// Throws FilterError with a caret under `token`, which is a part of the text.
  [[noreturn]] void fail(std::string_view token, std::string reason) const;
  /// Fails at the current token with "expected WHAT, found ...".
  [[noreturn]] void expected(std::string_view what) const;

 private:
  std::string_view text_;
  std::string_view token_;
};

}  // namespace weir::archive
