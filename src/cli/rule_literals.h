#pragma once

#include <set>

#include "weir/base/function_ref.h"
#include "weir/match/literal_set.h"
#include "weir/rules/rule.h"

namespace weir::cli {

/// Collects the distinct literals that rules look for. They view the rules, and ids count from zero.
class RuleLiterals {
 public:
  void add_every_content(const rules::Rule& rule) {
    for_each_content(rule, [&](const rules::Content& content, std::string_view) { add(content); });
  }

  /// The rule's fast_pattern, or else its longest content, if that is in `buffer` or none is named.
  void add_fast_pattern(const rules::Rule& rule, std::optional<std::string_view> buffer = {}) {
    const auto rank = [](const rules::Content& content) {
      return std::pair(content.fast_pattern, content.text.size());
    };
    const rules::Content* best = nullptr;
    bool wanted = false;
    for_each_content(rule, [&](const rules::Content& content, std::string_view its_buffer) {
      if (best != nullptr && rank(content) <= rank(*best)) return;
      best = &content;
      wanted = !buffer || its_buffer == *buffer;
    });
    if (wanted) add(*best);
  }

  const std::vector<match::Literal>& all() const { return literals_; }

 private:
  static void for_each_content(const rules::Rule& rule,
                               FunctionRef<void(const rules::Content&, std::string_view)> visit) {
    for (const rules::Section& section : rule.sections) {
      for (const rules::Step& step : section.steps) {
        const auto* const content = std::get_if<rules::Content>(&step);
        if (content != nullptr && !content->negated && !content->text.empty())
          visit(*content, section.buffer);
      }
    }
  }

  void add(const rules::Content& content) {
    if (!seen_.emplace(content.text, content.nocase).second) return;
    literals_.push_back({content.text, content.nocase, static_cast<uint32_t>(literals_.size())});
  }

  std::set<std::pair<std::string_view, bool>> seen_;
  std::vector<match::Literal> literals_;
};

}  // namespace weir::cli
