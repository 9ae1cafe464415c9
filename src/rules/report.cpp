#include <fmt/core.h>

#include "weir/base/json.h"
#include "weir/base/text.h"
#include "weir/rules/check.h"

namespace weir::rules {
namespace {

constexpr size_t kShownBeforeCaret = 56;
constexpr size_t kShownInAll = 100;

bool is_continuation_byte(char c) { return (c & 0xc0) == 0x80; }

/// Moves back to the start of a character.
size_t character_start(std::string_view text, size_t at) {
  for (int step = 0; step < 3 && at > 0 && at < text.size() && is_continuation_byte(text[at]); ++step) --at;
  return std::min(at, text.size());
}

std::string shown(std::string_view text) {
  std::string spaced(text);
  std::replace(spaced.begin(), spaced.end(), '\t', ' ');
  return printable(spaced);
}

/// The commonest first.
std::vector<std::pair<std::string_view, size_t>> count_reasons(const RuleSet& rules,
                                                               Diagnostic::Level level) {
  std::map<std::string_view, size_t> counts;
  for (const Diagnostic& diagnostic : rules.diagnostics) {
    if (diagnostic.level == level) ++counts[diagnostic.reason];
  }
  std::vector<std::pair<std::string_view, size_t>> sorted(counts.begin(), counts.end());
  std::stable_sort(sorted.begin(), sorted.end(),
                   [](const auto& a, const auto& b) { return a.second > b.second; });
  return sorted;
}

size_t count_warnings(const RuleSet& rules) {
  return std::count_if(rules.diagnostics.begin(), rules.diagnostics.end(), [](const Diagnostic& diagnostic) {
    return diagnostic.level == Diagnostic::Level::warning;
  });
}

std::string_view level_name(Diagnostic::Level level) {
  return level == Diagnostic::Level::skipped ? "error" : "warning";
}

}  // namespace

std::string render(const Diagnostic& diagnostic) {
  std::string out;
  if (!diagnostic.file.empty()) {
    out = fmt::format("{}:{}:{}: ", printable(diagnostic.file), diagnostic.line,
                      std::max(diagnostic.column, 1U));
  }
  out += fmt::format("{}: {}", level_name(diagnostic.level), printable(diagnostic.message));
  out += diagnostic.sid == 0 ? "\n" : fmt::format(" [sid {}]\n", diagnostic.sid);

  if (const std::string_view text = diagnostic.text; !text.empty()) {
    const size_t caret = character_start(text, std::max(diagnostic.column, 1U) - 1);
    const bool fits = text.size() <= kShownInAll;
    const size_t start = fits ? 0 : character_start(text, caret - std::min(caret, kShownBeforeCaret));
    const size_t end = character_start(text, start + kShownInAll);
    const std::string before = (start > 0 ? "..." : "") + shown(text.substr(start, caret - start));
    const size_t width = before.size() - std::count_if(before.begin(), before.end(), is_continuation_byte);
    out += fmt::format("    {}{}{}\n    {}^\n", before, shown(text.substr(caret, end - caret)),
                       end < text.size() ? "..." : "", std::string(width, ' '));
  }
  if (!diagnostic.suggestion.empty()) out += fmt::format("    help: {}\n", printable(diagnostic.suggestion));
  return out;
}

std::string summary_text(const RuleSet& rules) {
  const auto row = [](size_t count, std::string_view what) {
    return fmt::format("{:>7}  {}\n", count, what);
  };
  const auto reasons = [&](Diagnostic::Level level) {
    std::string rows;
    for (const auto& [reason, count] : count_reasons(rules, level)) rows += "    " + row(count, reason);
    return rows;
  };
  return row(rules.files.size(), "files") + row(rules.rules.size(), "loaded") +
         (rules.disabled == 0 ? "" : row(rules.disabled, "disabled by the policy")) +
         row(rules.skipped, "skipped") + reasons(Diagnostic::Level::skipped) +
         row(count_warnings(rules), "warnings") + reasons(Diagnostic::Level::warning);
}

std::string summary_json(const RuleSet& rules) {
  std::string out;
  JsonWriter json(out);
  json.begin_object().field("files", rules.files.size()).field("loaded", rules.rules.size());
  json.field("skipped", rules.skipped)
      .field("disabled", rules.disabled)
      .field("warnings", count_warnings(rules));
  for (const Diagnostic::Level level : {Diagnostic::Level::skipped, Diagnostic::Level::warning}) {
    json.begin_object(level == Diagnostic::Level::skipped ? "skipped_by_reason" : "warnings_by_reason");
    for (const auto& [reason, count] : count_reasons(rules, level)) json.escaped_key(reason).value(count);
    json.end_object();
  }
  json.begin_array("diagnostics");
  for (const Diagnostic& diagnostic : rules.diagnostics) {
    json.begin_object().field("level", level_name(diagnostic.level));
    if (!diagnostic.file.empty()) {
      json.field_if_set("file", diagnostic.file)
          .field("line", diagnostic.line)
          .field("column", diagnostic.column);
    }
    if (diagnostic.sid != 0) json.field("sid", diagnostic.sid);
    json.field_if_set("reason", diagnostic.reason).field_if_set("message", diagnostic.message);
    json.field_if_set("suggestion", diagnostic.suggestion).end_object();
  }
  json.end_array().end_object();
  return out;
}

}  // namespace weir::rules
