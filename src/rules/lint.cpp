#include <set>

#include "parser.h"
#include "weir/rules/check.h"

namespace weir::rules {
namespace {

struct Finding {
  std::string_view reason;
  std::string message;
  std::string suggestion;
  std::string word;  ///< where in the rule the caret goes
  std::string_view Statement::*part = nullptr;
};

/// Bits kept with a source can be read of a destination; the other scopes are each apart.
using BitKey = std::pair<Scope, std::string_view>;
BitKey bit_key(Scope scope, std::string_view name) {
  return {scope == Scope::destination ? Scope::source : scope, name};
}

std::set<BitKey> bits_ever_set(const RuleSet& rules) {
  std::set<BitKey> bits;
  for (const Rule& rule : rules.rules) {
    for (const Effect& effect : rule.effects) {
      const auto* change = std::get_if<BitChange>(&effect);
      if (change != nullptr && change->change != BitChange::Change::unset)
        bits.insert(bit_key(change->scope, change->name));
    }
  }
  return bits;
}

std::optional<Finding> find_empty_set(const Rule& rule) {
  const auto is_empty = [](const auto& set) { return set && set->ranges.empty(); };
  if (is_empty(rule.source) || is_empty(rule.destination)) {
    return Finding{reason::kNeverFires,
                   "this address set is empty, so the rule can never fire",
                   "if HOME_NET is 'any', set EXTERNAL_NET to 'any' too",
                   {},
                   is_empty(rule.source) ? &Statement::source : &Statement::destination};
  }
  if (is_empty(rule.source_ports) || is_empty(rule.destination_ports)) {
    return Finding{reason::kNeverFires,
                   "this port set is empty, so the rule can never fire",
                   {},
                   {},
                   is_empty(rule.source_ports) ? &Statement::source_ports : &Statement::destination_ports};
  }
  return std::nullopt;
}

std::optional<Finding> find_unset_bit(const Rule& rule, const std::set<BitKey>& bits) {
  for (const Condition& condition : rule.conditions) {
    const auto* test = std::get_if<BitTest>(&condition);
    if (test == nullptr || !test->is_set) continue;
    const auto is_ever_set = [&](const std::string& name) {
      return bits.contains(bit_key(test->scope, name));
    };
    const auto missing = std::find_if_not(test->names.begin(), test->names.end(), is_ever_set);
    if (missing == test->names.end()) continue;
    if (!test->all && std::any_of(test->names.begin(), test->names.end(), is_ever_set)) continue;
    std::vector<std::string_view> names;
    for (const BitKey& bit : bits) {
      if (bit.first == bit_key(test->scope, {}).first) names.push_back(bit.second);
    }
    return Finding{reason::kNeverFires,
                   fmt::format("no loaded rule sets the {} {}, so this one can never fire",
                               test->scope == Scope::flow ? "flowbit" : "bit", quote(*missing)),
                   did_you_mean(nearest_spelling(*missing, names)), *missing};
  }
  return std::nullopt;
}

/// The most bytes that dsize or bsize lets a section's buffer have.
uint64_t largest_size(const Rule& rule, const Section& section) {
  uint64_t largest = kMax64;
  const auto bound = [&largest](const Comparison& size) {
    if (size.kind == Comparison::Kind::within) largest = std::min(largest, size.high);
  };
  for (const Step& step : section.steps) {
    if (std::holds_alternative<Base64Data>(step)) break;
    if (const auto* length = std::get_if<Length>(&step); length != nullptr && !length->relative)
      bound(length->comparison);
  }
  for (const Condition& condition : rule.conditions) {
    const auto* test = std::get_if<HeaderTest>(&condition);
    if (test != nullptr && test->field == HeaderTest::Field::payload_size && section.buffer.empty())
      bound(test->comparison);
  }
  return largest;
}

std::optional<Finding> find_oversized_content(const Rule& rule) {
  for (const Section& section : rule.sections) {
    const uint64_t largest = largest_size(rule, section);
    for (const Step& step : section.steps) {
      if (std::holds_alternative<Base64Data>(step)) break;
      const auto* content = std::get_if<Content>(&step);
      if (content == nullptr || content->negated) continue;
      const uint64_t end = content->text.size() + (content->relative ? 0 : content->offset.constant);
      if (end <= largest) continue;
      return Finding{
          reason::kNeverFires,
          fmt::format("a content needs {} bytes of a buffer that may have {}, so the rule can never fire",
                      end, largest),
          {},
          section.buffer.empty() ? "dsize" : "bsize"};
    }
  }
  return std::nullopt;
}

/// A single byte is in nearly every buffer, unless its place is fixed.
std::optional<Finding> find_no_literal(const Rule& rule) {
  bool searches = false;
  for (const Section& section : rule.sections) {
    for (const Step& step : section.steps) {
      if (std::holds_alternative<Base64Data>(step)) break;
      const auto* content = std::get_if<Content>(&step);
      if (content != nullptr && !content->negated &&
          (content->text.size() > 1 || (content->has_depth && !content->relative))) {
        return std::nullopt;
      }
      searches |= !std::holds_alternative<NumberTest>(step) && !std::holds_alternative<Length>(step) &&
                  !std::holds_alternative<DatasetTest>(step);
    }
  }
  if (!searches) return std::nullopt;
  return Finding{reason::kNoLiteral,
                 "the rule has no usable literal, so it is tried on all that fits its header",
                 "add a content that every match must hold", "pcre"};
}

Diagnostic warning_for(const RuleSet& rules, const Rule& rule, const Finding& finding) {
  std::string text = rules.describe(rule).text;
  Statement statement;
  statement.read(text, nullptr);
  std::string_view where = finding.part != nullptr ? statement.*finding.part : std::string_view();
  for (const Option& option : statement.options) {
    if (!where.empty()) break;
    const size_t at =
        option.name.ends_with("bits") ? option.value.find(finding.word) : std::string_view::npos;
    where = option.name == finding.word    ? option.name
            : at != std::string_view::npos ? option.value.substr(at)
                                           : "";
  }
  const uint32_t column = std::max(column_of(where, text), 1U);
  return {Diagnostic::Level::warning,  rules.files[rule.file], rule.line,          column,         rule.sid,
          std::string(finding.reason), finding.message,        finding.suggestion, std::move(text)};
}

}  // namespace

void lint(RuleSet& rules) {
  const std::set<BitKey> bits = bits_ever_set(rules);
  for (const Rule& rule : rules.rules) {
    for (const auto& finding : {find_empty_set(rule), find_unset_bit(rule, bits),
                                find_oversized_content(rule), find_no_literal(rule)}) {
      if (finding) rules.diagnostics.push_back(warning_for(rules, rule, *finding));
    }
  }
  std::stable_sort(rules.diagnostics.begin(), rules.diagnostics.end(),
                   [](const Diagnostic& a, const Diagnostic& b) {
                     return std::tie(a.file, a.line) < std::tie(b.file, b.line);
                   });
}

std::vector<std::string_view> names_read(const Rule& rule) {
  std::vector<std::string_view> names;
  for (const Condition& condition : rule.conditions) {
    if (const auto* bits = std::get_if<BitTest>(&condition)) {
      names.insert(names.end(), bits->names.begin(), bits->names.end());
    } else if (const auto* number = std::get_if<FlowIntTest>(&condition)) {
      names.emplace_back(number->name);
      if (!number->other.empty()) names.emplace_back(number->other);
    } else if (const auto* text = std::get_if<FlowVarTest>(&condition)) {
      names.emplace_back(text->name);
    }
  }
  return names;
}

std::vector<std::string_view> names_written(const Rule& rule) {
  std::vector<std::string_view> names;
  for (const Effect& effect : rule.effects) {
    if (const auto* bit = std::get_if<BitChange>(&effect)) names.emplace_back(bit->name);
    if (const auto* number = std::get_if<FlowIntChange>(&effect)) names.emplace_back(number->name);
  }
  for (const Section& section : rule.sections) {
    for (const Step& step : section.steps) {
      if (const auto* pcre = std::get_if<Pcre>(&step)) {
        names.insert(names.end(), pcre->flow_captures.begin(), pcre->flow_captures.end());
      }
    }
  }
  return names;
}

}  // namespace weir::rules
