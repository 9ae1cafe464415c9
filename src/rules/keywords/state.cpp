// What rules remember: bits, counters and text, kept with a flow or with hosts.
#include "draft.h"

namespace weir::rules {
namespace {

constexpr std::chrono::seconds kXbitLifetime{30};
constexpr std::chrono::seconds kHostbitLifetime{300};

void add_effect(Draft& draft, Effect effect) {
  draft.rule.effects.reserve(draft.rule.effects.size() + 1);
  draft.rule.effects.push_back(std::move(effect));
}

/// `names` is one name, or several joined by "|" (any) or "&" (all).
void add_bit_command(Draft& draft, std::string_view command, std::string_view names, Scope scope,
                     Duration lifetime) {
  using Change = BitChange::Change;
  if (command == "noalert") {
    if (!names.empty()) reject(reason::kValue, names, "noalert takes no name");
    draft.rule.silent = true;
    return;
  }
  const bool all = names.find('&') != std::string_view::npos;
  const bool any = names.find('|') != std::string_view::npos;
  if (all && any) reject(reason::kValue, names, "'|' and '&' cannot be mixed");
  std::vector<std::string> list;
  for (const std::string_view name : split(names, all ? '&' : '|')) {
    if (name.empty()) reject_value(name, "the name of a bit");
    list.emplace_back(name);
  }
  if (command == "isset" || command == "isnotset") {
    return draft.require(BitTest{std::move(list), scope, command == "isset", all});
  }
  if (command != "set" && command != "unset" && command != "toggle") {
    reject_word(command, {"set", "unset", "toggle", "isset", "isnotset", "noalert"});
  }
  if (any) reject(reason::kValue, names, "'|' is only for isset and isnotset");
  const Change change = command == "set" ? Change::set : command == "unset" ? Change::unset : Change::toggle;
  for (std::string& name : list) add_effect(draft, BitChange{std::move(name), lifetime, scope, change});
}

void parse_flowbits(Draft& draft, const Option& option) {
  const auto [command, rest] = cut(option.value, ',');
  // Snort 2 may file a bit in a group, which only matters to the commands on whole groups.
  const auto [names, group] = cut(rest, ',');
  if (command == "setx" || command == "reset" || (!group.empty() && (names == "any" || names == "all"))) {
    reject(reason::kUnsupported, command, "weir does not implement groups of flowbits");
  }
  add_bit_command(draft, command, names, Scope::flow, {});
}

void parse_xbits(Draft& draft, const Option& option) {
  const auto [command, rest] = cut(option.value, ',');
  const auto [name, settings] = cut(rest, ',');
  std::optional<Scope> scope;
  Duration lifetime = kXbitLifetime;
  for (const std::string_view item : split(settings, ',')) {
    const auto [key, value] = first_word(item);
    if (key == "track") {
      scope = choose<Scope>(value, {{"ip_src", Scope::source},
                                    {"ip_dst", Scope::destination},
                                    {"ip_pair", Scope::pair},
                                    {"tx", Scope::transaction}});
    } else if (key == "expire") {
      lifetime = std::chrono::seconds(read_unsigned(value));
    } else if (!item.empty()) {
      reject_word(key, {"track", "expire"});
    }
  }
  if (!scope && command != "noalert")
    reject(reason::kValue, option.value, "'track' is missing", "add ',track ip_src'");
  add_bit_command(draft, command, name, scope.value_or(Scope::source), lifetime);
}

void parse_hostbits(Draft& draft, const Option& option) {
  const auto [command, rest] = cut(option.value, ',');
  const auto [name, side] = cut(rest, ',');
  const Scope scope = side.empty()
                          ? Scope::source
                          : choose<Scope>(side, {{"src", Scope::source}, {"dst", Scope::destination}});
  add_bit_command(draft, command, name, scope, kHostbitLifetime);
}

void parse_flowint(Draft& draft, const Option& option) {
  using Test = FlowIntTest::Test;
  using Change = FlowIntChange::Change;
  const auto [name, rest] = cut(option.value, ',');
  const auto [sign, operand] = cut(rest, ',');
  if (name.empty()) reject_value(option.value, "name,operator,value");
  if (sign == "isset" || sign == "notset" || sign == "isnotset") {
    return draft.require(
        FlowIntTest{std::string(name), {}, 0, sign == "isset" ? Test::is_set : Test::is_not_set});
  }
  const bool is_name = !operand.empty() && is_alpha(operand.front());
  std::string other(is_name ? operand : std::string_view());
  const auto value = static_cast<uint32_t>(is_name ? 0 : read_unsigned(operand));
  if (sign == "=" || sign == "+" || sign == "-") {
    const Change change = sign == "=" ? Change::assign : sign == "+" ? Change::add : Change::subtract;
    return add_effect(draft, FlowIntChange{std::string(name), std::move(other), value, change});
  }
  const Test test = choose<Test>(sign, {{"<", Test::less},
                                        {"<=", Test::at_most},
                                        {"==", Test::equal},
                                        {"!=", Test::differs},
                                        {">=", Test::at_least},
                                        {">", Test::greater}});
  draft.require(FlowIntTest{std::string(name), std::move(other), value, test});
}

void parse_flowvar(Draft& draft, const Option& option) {
  const auto [name, text] = cut(option.value, ',');
  draft.require(FlowVarTest{std::string(name), read_pattern(unquote(text), draft.dialect())});
}

/// "session,10,packets" or "host,5,seconds,src"; in Snort 3 "host_src,seconds 5".
void parse_tag(Draft& draft, const Option& option) {
  using Unit = Tag::Unit;
  const auto [kind, rest] = cut(option.value, ',');
  Tag tag;
  tag.scope = choose<Scope>(kind, {{"session", Scope::flow},
                                   {"host", Scope::destination},
                                   {"host_src", Scope::source},
                                   {"host_dst", Scope::destination}});
  for (const std::string_view item : split(rest, ',')) {
    const auto [word, count] = first_word(item);
    if (item.empty()) continue;
    if (is_digit(item.front())) {
      tag.count = read_unsigned(item);
    } else if (item == "src" || item == "dst") {
      if (tag.scope != Scope::flow) tag.scope = item == "src" ? Scope::source : Scope::destination;
    } else {
      tag.unit = choose<Unit>(
          word, {{"packets", Unit::packets}, {"seconds", Unit::seconds}, {"bytes", Unit::bytes}});
      if (!count.empty()) tag.count = read_unsigned(count);
    }
  }
  add_effect(draft, tag);
}

void parse_bypass(Draft& draft, const Option&) { add_effect(draft, Bypass{}); }

constexpr Keyword kStateKeywords[] = {{"flowbits", parse_flowbits},
                                      {"xbits", parse_xbits, Takes::value, kSuricata},
                                      {"hostbits", parse_hostbits, Takes::value, kSuricata},
                                      {"flowint", parse_flowint, Takes::value, kSuricata},
                                      {"flowvar", parse_flowvar, Takes::value, kSuricata},
                                      {"tag", parse_tag},
                                      {"bypass", parse_bypass, Takes::nothing, kSuricata}};

}  // namespace

std::span<const Keyword> state_keywords() { return kStateKeywords; }

}  // namespace weir::rules
