#include "filter_tokens.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "weir/archive/filter.h"
#include "weir/base/text.h"

namespace weir::archive {
namespace {

constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
/// How much of a long line is shown on each side of a fault.
constexpr size_t kCaretContext = 60;

bool is_word_character(char c) {
  return is_alpha(c) || is_digit(c) || c == '_' || c == ':' || c == '.' || c == '-';
}

size_t token_length(std::string_view rest) {
  if (rest.empty()) return 0;
  if (is_word_character(rest[0])) {
    return std::find_if_not(rest.begin(), rest.end(), is_word_character) - rest.begin();
  }
  for (const std::string_view sign : {"&&", "||", "==", "!=", "<=", ">="}) {
    if (rest.starts_with(sign)) return sign.size();
  }
  return std::max<size_t>(1, utf8_sequence_length(rest));
}

std::string shown_in_line(std::string_view text) {
  std::string line(text);
  std::replace_if(line.begin(), line.end(), is_space, ' ');
  return printable(line);
}

size_t width_of(std::string_view shown) {
  return std::count_if(shown.begin(), shown.end(), [](char c) { return (c & 0xc0) != 0x80; });
}

std::string with_caret(std::string_view filter, size_t at, size_t size, std::string_view reason) {
  const size_t line_start = filter.substr(0, at).rfind('\n') + 1;
  const size_t line_end = std::min(filter.find('\n', at), filter.size());
  const size_t start = at - std::min(at - line_start, kCaretContext);
  const size_t end = std::min(line_end, at + kCaretContext);
  const std::string before =
      (start > line_start ? "..." : "") + shown_in_line(filter.substr(start, at - start));
  const size_t marks =
      std::max<size_t>(1, width_of(shown_in_line(filter.substr(at, std::min(size, end - at)))));
  const auto line_number = std::count(filter.begin(), filter.begin() + at, '\n') + 1;
  return fmt::format("{}{}\n  {}{}{}\n  {}^{}", line_number > 1 ? fmt::format("line {}: ", line_number) : "",
                     reason, before, shown_in_line(filter.substr(at, end - at)), end < line_end ? "..." : "",
                     std::string(width_of(before), ' '), std::string(marks - 1, '~'));
}

}  // namespace

FilterError::FilterError(std::string_view filter, size_t at, size_t size, std::string why)
    : UsageError(with_caret(filter, at, size, why)), offset(at), length(size), reason(std::move(why)) {}

std::string_view FilterTokens::take() {
  const size_t after = token_.data() + token_.size() - text_.data();
  std::string_view rest = text_.substr(after);
  while (!rest.empty()) {
    if (is_space(rest[0])) {
      rest.remove_prefix(1);
    } else if (rest.starts_with(kNoBreakSpace)) {
      rest.remove_prefix(kNoBreakSpace.size());
    } else if (rest[0] == '#') {
      rest.remove_prefix(std::min(rest.find('\n'), rest.size()));
    } else {
      break;
    }
  }
  // The end is placed just after the last token, which is where a caret helps.
  return std::exchange(token_, rest.empty() ? text_.substr(after, 0) : rest.substr(0, token_length(rest)));
}

bool FilterTokens::accept(std::initializer_list<std::string_view> spellings) {
  const bool found = std::any_of(spellings.begin(), spellings.end(),
                                 [this](std::string_view word) { return equals_nocase(token_, word); });
  if (found) take();
  return found;
}

void FilterTokens::fail(std::string_view token, std::string reason) const {
  throw FilterError(text_, token.data() - text_.data(), token.size(), std::move(reason));
}

void FilterTokens::expected(std::string_view what) const {
  if (token_.empty()) fail(token_, fmt::format("expected {}, but the filter ends", what));
  fail(token_, fmt::format("expected {}, found '{}'", what, printable(token_.substr(0, kCaretContext))));
}

}  // namespace weir::archive
