#include "statement.h"

#include <algorithm>
#include <array>

#include "header.h"
#include "values.h"

namespace weir::rules {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

/// Takes one word of a header. Spaces inside brackets or after "!" do not end it.
std::string_view take_header_word(std::string_view& text) {
  size_t end = 0;
  for (int depth = 0; end < text.size(); ++end) {
    const char c = text[end];
    if (c == '[') ++depth;
    if (c == ']') --depth;
    if (is_space(c) && depth <= 0 && text[end - 1] != '!') break;
  }
  const std::string_view word = text.substr(0, end);
  text = trim(text.substr(end));
  return word;
}

void read_header_words(std::string_view text, Statement& statement) {
  const std::array words{&statement.action,           &statement.protocol, &statement.source,
                         &statement.source_ports,     &statement.arrow,    &statement.destination,
                         &statement.destination_ports};
  const std::string_view end = text.substr(text.size());
  size_t count = 0;
  text = trim(text);
  const std::string_view whole = text;
  for (std::string_view* word : words) {
    *word = take_header_word(text);
    if (!word->empty()) ++count;
  }
  if (text.empty() && (count == 2 || count == words.size())) return;
  if (std::count(whole.begin(), whole.end(), '[') != std::count(whole.begin(), whole.end(), ']')) {
    reject(reason::kSyntax, whole.substr(whole.find_first_of("[]")), "the brackets do not pair up");
  }
  reject(reason::kSyntax, text.empty() ? end : text,
         text.empty() ? "the header is too short" : "the header is too long",
         "a header is: action protocol source ports -> destination ports");
}

/// The position of the ";" that ends a value, or of the end of `text`.
size_t end_of_value(std::string_view text) {
  const auto semicolon_from = [text](size_t from) {
    size_t at = text.find(';', from);
    while (at != kNowhere && at > 0 && text[at - 1] == '\\') at = text.find(';', at + 1);
    return std::min(at, text.size());
  };
  const size_t end = semicolon_from(0);
  std::string_view value = trim(text.substr(0, end));
  take_negation(value);
  if (!value.starts_with('"') || (value.size() > 1 && value.ends_with('"'))) return end;

  // Snort 3 lets a string hold a bare ";", and puts modifiers after it.
  const size_t opening = value.data() - text.data();
  const size_t closing = closing_quote(text.substr(opening));
  if (closing != kNowhere && opening + closing < end) return end;
  if (closing != kNowhere) {
    const std::string_view after = trim(text.substr(opening + closing + 1));
    if (after.empty() || after.front() == ';' || after.front() == ',')
      return semicolon_from(opening + closing);
  }
  reject(reason::kSyntax, value, "this string is never closed", "end it with '\"'");
}

/// What lies between the parentheses. A comment may follow them.
std::string_view body_of(std::string_view rest) {
  if (rest.ends_with(')') && rest.find('#') == kNowhere) return rest.substr(0, rest.size() - 1);
  for (size_t at = rest.find(')'); at != kNowhere; at = rest.find(')', at + 1)) {
    const std::string_view before = trim(rest.substr(0, at));
    const bool ends_option = before.ends_with(';') && !before.ends_with("\\;");
    if (ends_option && trim(rest.substr(at + 1)).starts_with('#')) return before;
  }
  if (rest.ends_with(')')) return rest.substr(0, rest.size() - 1);
  const size_t last = rest.rfind(')');
  if (last != kNowhere && trim(rest.substr(0, last)).ends_with(';')) {
    reject(reason::kSyntax, trim(rest.substr(last + 1)), "text after the end of the rule");
  }
  reject(reason::kSyntax, rest.substr(rest.size()), "the rule has no closing ')'");
}

bool starts_rule(std::string_view line) {
  const auto [word, rest] = first_word(line);
  return is_action(word) && !rest.empty() && is_alpha(rest.front());
}

}  // namespace

void Statement::read(std::string_view rule, const KeywordTable* keywords) {
  text = rule;
  options.clear();
  const size_t opening = rule.find('(');
  if (opening == kNowhere) {
    if (starts_rule(rule))
      reject(reason::kSyntax, rule.substr(rule.size()), "the rule has no '(' and options");
    const std::string_view word = first_word(rule).first;
    reject(reason::kSyntax, rule, "this line is not a rule",
           word.ends_with("var") ? "set variables under vars.address-groups and vars.port-groups"
                                 : "start a comment with '#'");
  }

  for (std::string_view rest = trim(body_of(rule.substr(opening + 1))); !rest.empty();) {
    size_t end = 0;
    while (end < rest.size() && rest[end] != ':' && rest[end] != ';') ++end;
    Option option{trim(rest.substr(0, end)), rest.substr(end, 0)};
    if (end < rest.size() && rest[end] == ':') {
      rest.remove_prefix(end + 1);
      end = end_of_value(rest);
      option.value = trim(rest.substr(0, end));
    }
    rest = trim(rest.substr(std::min(end + 1, rest.size())));
    if (option.name.empty() && option.value.empty()) continue;
    if (keywords != nullptr) option.keyword = keywords->find(option.name);
    options.push_back(option);
  }
  read_header_words(rule.substr(0, opening), *this);
}

std::string_view Statement::value_of(std::string_view name) const {
  for (const Option& option : options) {
    if (equals_nocase(option.name, name)) return option.value;
  }
  return {};
}

std::string_view StatementReader::take_line() {
  const size_t end = std::min(rest_.find('\n'), rest_.size());
  const std::string_view line = rest_.substr(0, end);
  rest_.remove_prefix(std::min(end + 1, rest_.size()));
  ++line_;
  return line;
}

void StatementReader::join_continuations(Entry& entry) {
  if (!entry.text.ends_with('\\')) return;
  joined_ = entry.text;
  while (joined_.ends_with('\\')) {
    joined_.pop_back();
    std::string_view line = take_line();
    if (entry.commented_out && trim(line).starts_with('#')) line.remove_prefix(line.find('#') + 1);
    // Spaces that start the line stay, as they may lie inside a pattern.
    while (!line.empty() && is_space(line.back())) line.remove_suffix(1);
    joined_.append(line);
    if (line.empty()) break;
  }
  entry.text = trim(joined_);
}

void StatementReader::join_until_closed(Entry& entry) {
  if (entry.text.ends_with(')') || !starts_rule(entry.text)) return;
  std::string whole(entry.text);
  const std::string_view rest = rest_;
  const uint32_t line_number = line_;
  while (!rest_.empty()) {
    std::string_view line = trim(take_line());
    if (starts_rule(line)) break;
    if (line.empty() || line.front() == '#') continue;
    if (line.ends_with('\\')) line.remove_suffix(1);
    whole.append(" ").append(line);
    if (line.ends_with(')')) {
      entry.text = joined_ = std::move(whole);
      return;
    }
  }
  rest_ = rest;
  line_ = line_number;
}

bool StatementReader::next_line(Entry& entry) {
  while (!rest_.empty()) {
    entry.text = trim(take_line());
    entry.line = line_;
    entry.commented_out = entry.text.starts_with('#');
    if (entry.commented_out) {
      if (!with_comments_) continue;
      entry.text = trim(entry.text.substr(std::min(entry.text.find_first_not_of('#'), entry.text.size())));
      if (!starts_rule(entry.text)) continue;
    }
    join_continuations(entry);
    if (!entry.text.empty()) return true;
  }
  return false;
}

bool StatementReader::next(Entry& entry) {
  if (!next_line(entry)) return false;
  if (!entry.commented_out) join_until_closed(entry);
  return true;
}

}  // namespace weir::rules
