#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "weir/base/bytes.h"
#include "weir/base/error.h"

namespace weir::rules {

class RegexError : public Error {
 public:
  RegexError(const std::string& message, size_t at) : Error(message), position(at) {}
  size_t position;  ///< in the pattern
};

/// One thread's PCRE2 match data and JIT stack.
class RegexScratch {
 public:
  /// `match_limit` bounds the backtracking from one place in a subject, and a hundred times it that of a
  /// search.
  explicit RegexScratch(uint32_t match_limit);
  ~RegexScratch();

  /// Group `index` of the last successful search; empty if it took no part.
  Bytes group(Bytes subject, size_t index) const;

  struct State;
  State& state() { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

/// A PCRE2 pattern. It is JIT-compiled only once it is used often, since most never are. Thread-safe.
class Regex {
 public:
  struct Result {
    enum class Kind : uint8_t { no_match, match, gave_up } kind = Kind::no_match;
    size_t start = 0;
    size_t end = 0;
  };

  /// `flags` holds any of "ismxAEG". Throws RegexError.
  Regex(std::string_view pattern, std::string_view flags);
  ~Regex();

  /// `at_start` false means that `subject` is the middle of a buffer, so ^ cannot match at its first byte.
  /// `at_end` false means that more of the buffer follows, so $ cannot match after its last.
  Result search(Bytes subject, size_t from, bool at_start, RegexScratch& scratch) const;
  Result search(Bytes subject, size_t from, bool at_start, bool at_end, RegexScratch& scratch) const;

  /// Whether it can match only at the start of the subject.
  bool is_anchored() const;
  /// Whether more bytes after the subject could undo a match: it has $, \z, \b or a negative lookahead.
  bool looks_at_end() const;
  std::string_view pattern() const;
  size_t groups() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::rules
