#include "parser.h"

#include "header.h"

namespace weir::rules {
namespace {

struct LookAlike {
  std::string_view bytes;
  std::string_view name;
  std::string_view plain;
};

/// In UTF-8, then in Windows-1252.
constexpr LookAlike kLookAlikes[] = {{"\xe2\x80\x9c", "a curly quote", "a straight '\"'"},
                                     {"\xe2\x80\x9d", "a curly quote", "a straight '\"'"},
                                     {"\xe2\x80\x9e", "a curly quote", "a straight '\"'"},
                                     {"\xe2\x80\x98", "a curly quote", "a straight '\"'"},
                                     {"\xe2\x80\x99", "a curly quote", "a straight '\"'"},
                                     {"\xe2\x80\x93", "a long dash", "'-'"},
                                     {"\xe2\x80\x94", "a long dash", "'-'"},
                                     {"\xe2\x86\x92", "an arrow", "'->'"},
                                     {"\xc2\xa0", "a no-break space", "a plain space"},
                                     {"\xe2\x80\x8b", "a zero-width space", "nothing"},
                                     {"\xef\xbb\xbf", "a byte-order mark", "nothing"},
                                     {"\x93", "a curly quote", "a straight '\"'"},
                                     {"\x94", "a curly quote", "a straight '\"'"},
                                     {"\xa0", "a no-break space", "a plain space"}};

/// The first look-alike that stands where the rule's syntax is, and its position. Inside a string only a
/// quote before a ";" does.
std::pair<const LookAlike*, size_t> find_look_alike(std::string_view text) {
  bool in_string = false;
  for (size_t at = 0; at < text.size(); at += std::max<size_t>(1, utf8_sequence_length(text.substr(at)))) {
    if (text[at] == '"' && (at == 0 || text[at - 1] != '\\')) in_string = !in_string;
    for (const LookAlike& known : kLookAlikes) {
      if (!text.substr(at).starts_with(known.bytes)) continue;
      const bool ends_value = trim(text.substr(at + known.bytes.size())).starts_with(';');
      if (!in_string || (ends_value && known.name.ends_with("quote"))) return {&known, at};
    }
  }
  return {nullptr, 0};
}

void parse_option(const Option& option, Draft& draft) {
  if (option.keyword == nullptr) draft.environment().keywords.reject_unknown(option.name);
  draft.option_text = {option.name.data(), option.value.data() + option.value.size()};
  try {
    if (option.keyword->takes == Takes::value && option.value.empty())
      reject(reason::kValue, {}, "it needs a value");
    if (option.keyword->takes == Takes::nothing && !option.value.empty()) {
      reject(reason::kValue, option.value, "it takes no value");
    }
    option.keyword->parse(draft, option);
  } catch (const Rejection& rejection) {
    const bool is_placed =
        column_of(rejection.where, draft.option_text) != 0 || rejection.where.data() == nullptr;
    const std::string_view where = !is_placed               ? option.value
                                   : rejection.where.data() ? rejection.where
                                                            : option.name;
    reject(rejection.reason, where, fmt::format("{}: {}", option.keyword->name, rejection.what()),
           rejection.suggestion);
  }
}

}  // namespace

uint32_t column_of(std::string_view where, std::string_view text) {
  const std::less_equal<const char*> in_order;
  const bool is_inside =
      in_order(text.data(), where.data()) && in_order(where.data(), text.data() + text.size());
  return is_inside ? where.data() - text.data() + 1 : 0;
}

void parse_rule(const Statement& statement, Dialect dialect, Draft& draft) {
  draft.start(dialect);
  // A rule for a later engine says so, which is a better reason than whatever else it trips on.
  for (const Option& option : statement.options) {
    if (option.name == "requires") parse_option(option, draft);
  }
  draft.option_text = statement.protocol;
  parse_header(draft, statement);
  for (const Option& option : statement.options) parse_option(option, draft);
  if (draft.rule.sid == 0) {
    reject(reason::kSyntax, statement.text.substr(statement.text.rfind(')')), "the rule has no sid",
           "add one, such as 'sid:1000001;'");
  }
  draft.finish();
  const auto& objection = draft.environment().vocabulary.objection;
  if (const std::string why = objection ? objection(draft.rule) : ""; !why.empty())
    reject(reason::kCombination, {}, why);
}

Wording wording_of(const Statement& statement, const Draft& draft) {
  Wording wording{std::string(statement.protocol),          std::string(statement.source),
                  std::string(statement.source_ports),      std::string(statement.destination),
                  std::string(statement.destination_ports), std::string(statement.value_of("flow"))};
  if (draft.spans_transaction) {
    std::swap(wording.source, wording.destination);
    std::swap(wording.source_ports, wording.destination_ports);
  }
  draft.quote_options(wording);
  return wording;
}

Diagnostic diagnose(const Rejection& rejection, std::string_view text) {
  Diagnostic diagnostic;
  diagnostic.text = text;
  if (const auto [found, at] = find_look_alike(text); found != nullptr) {
    diagnostic.column = at + 1;
    diagnostic.reason = reason::kSyntax;
    diagnostic.message = fmt::format("{}, as a word processor or a web page writes it", found->name);
    diagnostic.suggestion = fmt::format("replace it with {}", found->plain);
  } else {
    diagnostic.column = std::max(column_of(rejection.where, text), 1U);
    diagnostic.reason = rejection.reason;
    diagnostic.message = rejection.what();
    diagnostic.suggestion = rejection.suggestion;
  }
  return diagnostic;
}

}  // namespace weir::rules
