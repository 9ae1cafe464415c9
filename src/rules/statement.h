#pragma once

#include <string>

#include "keyword.h"

namespace weir::rules {

/// A rule cut into its words, which point into its text.
struct Statement {
  std::string_view text;
  std::string_view action;
  std::string_view protocol;
  std::string_view source;  ///< empty in Snort 3's short header, as are the next four
  std::string_view source_ports;
  std::string_view arrow;
  std::string_view destination;
  std::string_view destination_ports;
  std::vector<Option> options;

  /// Throws Rejection, leaving the options read so far. Without a table no option has a keyword.
  void read(std::string_view rule, const KeywordTable* keywords);
  /// The value of the first option of that name; empty if there is none.
  std::string_view value_of(std::string_view name) const;
};

/// Finds the rules in the text of a file. A line goes on after a backslash, and, as in Snort 3, a rule goes
/// on until its closing parenthesis.
class StatementReader {
 public:
  struct Entry {
    std::string_view text;  ///< on one line; valid until the next call
    uint32_t line = 0;
    bool commented_out = false;
  };

  /// With `with_comments`, rules behind a "#" are found too.
  StatementReader(std::string_view text, bool with_comments) : rest_(text), with_comments_(with_comments) {}

  /// The next piece of the same file.
  void go_on_with(std::string_view text) { rest_ = text; }

  bool next(Entry& entry);
  /// The next line that is neither blank nor a comment, with its continuations: for *.config files.
  bool next_line(Entry& entry);

 private:
  std::string_view take_line();
  void join_continuations(Entry& entry);
  void join_until_closed(Entry& entry);

  std::string_view rest_;
  bool with_comments_;
  uint32_t line_ = 0;
  std::string joined_;
};

}  // namespace weir::rules
