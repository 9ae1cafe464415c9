// What identifies and describes a rule. RuleSet::describe() reads msg, metadata and reference when it needs
// them.
#include "draft.h"

namespace weir::rules {
namespace {

void parse_descriptive(Draft&, const Option&) {}

void parse_msg(Draft& draft, const Option& option) {
  const std::string_view value = option.value;
  if (value.size() < 2 || value.front() != '"')
    reject(reason::kSyntax, value, "the message must be in double quotes");
  // Suricata takes quotes inside a message, and so would swallow the option after a missing ";".
  const size_t closing = std::min(closing_quote(value), value.size() - 1);
  const std::string_view after = trim(value.substr(closing + 1));
  if (!after.empty() &&
      (value.back() != '"' || draft.environment().keywords.find(cut(after, ':').first) != nullptr)) {
    reject(reason::kSyntax, after, "text follows the message's closing quote", "a ';' may be missing");
  }
}

void parse_sid(Draft& draft, const Option& option) {
  if (draft.rule.sid != 0) reject(reason::kConflict, {}, "the rule has one already");
  draft.rule.sid = read_unsigned(unquote(option.value));
  if (draft.rule.sid == 0) reject_value(option.value, "a number from 1");
}

void parse_gid(Draft& draft, const Option& option) { draft.rule.gid = read_unsigned(unquote(option.value)); }
void parse_rev(Draft& draft, const Option& option) { draft.rule.rev = read_unsigned(unquote(option.value)); }
void parse_priority(Draft& draft, const Option& option) {
  draft.priority = read_unsigned(option.value, kMax8);
}

void parse_classtype(Draft& draft, const Option& option) {
  const Classes& classes = draft.environment().classes;
  if (const Classes::Class* known = classes.find(option.value)) {
    draft.rule.severity = known->priority;
    return;
  }
  draft.warn({reason::kClass, option.value, "no classification.config defines " + quote(option.value),
              did_you_mean(nearest_spelling(option.value, classes.names()))});
}

void parse_target(Draft& draft, const Option& option) {
  draft.rule.target = choose<Rule::Target>(option.value, {{"dest_ip", Rule::Target::destination},
                                                          {"dst_ip", Rule::Target::destination},
                                                          {"src_ip", Rule::Target::source}});
}

void parse_noalert(Draft& draft, const Option&) { draft.rule.silent = true; }

void parse_alert(Draft& draft, const Option&) {
  draft.rule.silent = false;
  draft.rule.loud_pass = draft.rule.action == Action::pass;
}

/// A service that weir does not recognise is left to the rule's ports, as Snort leaves it.
void parse_service(Draft& draft, const Option& option) {
  for (const std::string_view name : split(option.value, ',')) {
    draft.rule.services |= draft.environment().protocol(name);
  }
}

/// major.minor.patch as one number.
uint64_t read_version(std::string_view text) {
  uint64_t version = 0;
  for (int part = 0; part < 3; ++part) {
    const auto [number, rest] = cut(text, '.');
    version = version << 16 | (part > 0 && number.empty() ? 0 : read_unsigned(number, kMax16));
    text = rest;
  }
  return version;
}

/// ">= 7.0.4 < 8 | >= 8.0.3", of the Suricata whose language weir speaks.
bool version_fits(std::string_view expression) {
  const uint64_t own = read_version("8.0.0");
  for (std::string_view rest : split(expression, '|')) {
    bool fits = true;
    do {
      const size_t digits = std::min(rest.find_first_not_of("<>="), rest.size());
      const auto [number, later] = first_word(rest.substr(digits));
      const uint64_t version = read_version(number);
      fits &= choose<bool>(
          rest.substr(0, digits),
          {{">=", own >= version}, {">", own > version}, {"<=", own <= version}, {"<", own < version}});
      rest = later;
    } while (!rest.empty());
    if (fits) return true;
  }
  return false;
}

void parse_requires(Draft& draft, const Option& option) {
  for (const std::string_view item : split(option.value, ',')) {
    const auto [kind, value] = first_word(item);
    const bool is_met = (kind == "version" && version_fits(value)) ||
                        (kind == "keyword" && draft.environment().keywords.find(value) != nullptr) ||
                        (kind == "feature" && (value == "ja3" || value == "ja4"));
    if (!is_met) reject(reason::kRequirement, item, "weir does not offer " + quote(item));
  }
}

constexpr Keyword kMetaKeywords[] = {
    {"msg", parse_msg},
    {"sid", parse_sid},
    {"gid", parse_gid},
    {"rev", parse_rev},
    {"classtype", parse_classtype},
    {"priority", parse_priority},
    {"reference", parse_descriptive},
    {"metadata", parse_descriptive, Takes::value, kAnyDialect, {}, Role::metadata},
    {"rem", parse_descriptive, Takes::value, kSnort3},
    {"prefilter", parse_descriptive, Takes::nothing, kSuricata},
    {"target", parse_target, Takes::value, kNotSnort2},
    {"noalert", parse_noalert, Takes::nothing, kSuricata},
    {"alert", parse_alert, Takes::nothing, kSuricata},
    {"service", parse_service, Takes::value, kSnort3},
    {"requires", parse_requires, Takes::value, kSuricata}};

}  // namespace

std::span<const Keyword> meta_keywords() { return kMetaKeywords; }

}  // namespace weir::rules
