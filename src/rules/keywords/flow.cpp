// Tests of the flow: its direction, state, size and protocol, and the anomalies seen in it.
#include "draft.h"

namespace weir::rules {
namespace {

template <typename T>
void settle(std::optional<T>& slot, T value, std::string_view word) {
  if (slot.value_or(value) != value)
    reject(reason::kConflict, word, quote(word) + " contradicts the rest of the rule");
  slot = value;
}

void settle_input(Rule& rule, Rule::Input input, std::string_view word) {
  std::optional<Rule::Input> slot;
  if (rule.input != Rule::Input::automatic) slot = rule.input;
  settle(slot, input, word);
  rule.input = input;
}

void parse_flow(Draft& draft, const Option& option) {
  Rule& rule = draft.rule;
  rule.has_flow_keyword = true;
  for (std::string_view rest = option.value; !rest.empty();) {
    const auto [word, later] = cut(rest, ',');
    rest = later;
    if (equals_nocase(word, "established") || equals_nocase(word, "not_established")) {
      settle(rule.established, equals_nocase(word, "established"), word);
    } else if (equals_nocase(word, "to_server") || equals_nocase(word, "from_client")) {
      settle(rule.direction, Direction::to_server, word);
    } else if (equals_nocase(word, "to_client") || equals_nocase(word, "from_server")) {
      settle(rule.direction, Direction::to_client, word);
    } else if (equals_nocase(word, "only_stream")) {
      settle_input(rule, Rule::Input::stream, word);
    } else if (equals_nocase(word, "no_stream")) {
      settle_input(rule, Rule::Input::packets, word);
    } else if (equals_nocase(word, "only_frag") || equals_nocase(word, "no_frag")) {
      settle(rule.defragmented, equals_nocase(word, "only_frag"), word);
    } else if (!equals_nocase(word, "stateless")) {
      reject_word(word, {"established", "not_established", "stateless", "to_server", "to_client",
                         "from_server", "from_client", "only_stream", "no_stream", "only_frag", "no_frag"});
    }
  }
}

FlowTest::Side read_flow_side(std::string_view word) {
  using Side = FlowTest::Side;
  return choose<Side>(word, {{"client", Side::client},
                             {"server", Side::server},
                             {"both", Side::both},
                             {"either", Side::either},
                             {"toserver", Side::client},
                             {"toclient", Side::server},
                             {"to_server", Side::client},
                             {"to_client", Side::server}});
}

/// "server,<,100", or in Snort 3 "<100,to_client".
void parse_stream_size(Draft& draft, const Option& option) {
  auto [side, test] = cut(option.value, ',');
  if (side.empty() || !is_alpha(side.front())) std::swap(side, test);
  const auto [sign, number] = cut(test, ',');
  draft.require(FlowTest{FlowTest::Field::stream_size,
                         side.empty() ? FlowTest::Side::either : read_flow_side(side),
                         read_comparison(std::string(sign).append(number), kMax32)});
}

/// The keyword's `field` is its side, if its name holds one.
template <FlowTest::Field kField>
void parse_flow_count(Draft& draft, const Option& option) {
  const auto [side, test] =
      option.keyword->field.empty() ? cut(option.value, ',') : std::pair(option.keyword->field, option.value);
  draft.require(FlowTest{kField, read_flow_side(side), read_comparison(test, kMax64)});
}

void parse_app_layer_protocol(Draft& draft, const Option& option) {
  using Mode = ProtocolTest::Mode;
  auto [list, qualifiers] = cut(unquote(option.value), ',');
  ProtocolTest test;
  test.negated = take_negation(list);
  for (const std::string_view word : split(qualifiers, ',')) {
    if (word.empty() || word == "exact") continue;
    test.mode = choose<Mode>(word, {{"direction", Mode::direction},
                                    {"final", Mode::final},
                                    {"original", Mode::original},
                                    {"either", Mode::either},
                                    {"to_server", Mode::to_server},
                                    {"to_client", Mode::to_client}});
  }
  const std::vector<std::string_view> names = split(list, '|');
  uint64_t any_of = 0;
  for (const std::string_view name : names) {
    const uint64_t protocol = draft.environment().protocol(name);
    if (protocol == 0 && name != "failed" && name != "unknown") {
      reject(reason::kProtocol, name, "weir does not know the protocol " + quote(name),
             did_you_mean(nearest_spelling(name, draft.environment().vocabulary.protocols)));
    }
    test.name = to_lower(canonical_protocol(name));
    if (test.negated || names.size() == 1) {
      draft.require(test);
    } else if (protocol == 0 || (test.mode != Mode::direction && test.mode != Mode::final)) {
      reject(reason::kCombination, list, "weir matches a list only against the flow's known, final protocol");
    } else {
      any_of |= protocol;
    }
  }
  if (any_of != 0) draft.restrict_protocols(any_of);
}

/// The keyword's `field` is the prefix that its names leave out.
void parse_event(Draft& draft, const Option& option) {
  const Environment& environment = draft.environment();
  const auto [family, event] = cut(option.value, '.');
  std::string name = to_lower(std::string(option.keyword->field).append(option.value));
  if (option.keyword->name == "app-layer-event" && !event.empty()) {
    name = to_lower(fmt::format("{}.{}", canonical_protocol(family), event));
    draft.restrict_protocols(environment.protocol(family));
  }
  const std::vector<std::string>& known = environment.vocabulary.anomalies;
  if (std::find(known.begin(), known.end(), name) == known.end()) {
    const std::vector<std::string_view> names(known.begin(), known.end());
    std::string_view nearest = nearest_spelling(name, names);
    if (nearest.starts_with(option.keyword->field)) nearest.remove_prefix(option.keyword->field.size());
    reject(reason::kEvent, option.value, "weir never raises " + quote(name), did_you_mean(nearest));
  }
  draft.require(AnomalyTest{std::move(name)});
}

constexpr Keyword kFlowKeywords[] = {
    {"flow", parse_flow},
    {"stream_size", parse_stream_size},
    {"flow.age", parse_flow_count<FlowTest::Field::age_seconds>, Takes::value, kSuricata, "either"},
    {"flow.pkts", parse_flow_count<FlowTest::Field::packets>, Takes::value, kSuricata},
    {"flow.pkts_toserver", parse_flow_count<FlowTest::Field::packets>, Takes::value, kSuricata, "toserver"},
    {"flow.pkts_toclient", parse_flow_count<FlowTest::Field::packets>, Takes::value, kSuricata, "toclient"},
    {"flow.bytes", parse_flow_count<FlowTest::Field::bytes>, Takes::value, kSuricata},
    {"flow.bytes_toserver", parse_flow_count<FlowTest::Field::bytes>, Takes::value, kSuricata, "toserver"},
    {"flow.bytes_toclient", parse_flow_count<FlowTest::Field::bytes>, Takes::value, kSuricata, "toclient"},
    {"app-layer-protocol", parse_app_layer_protocol, Takes::value, kSuricata},
    {"app-layer-event", parse_event, Takes::value, kSuricata},
    {"decode-event", parse_event, Takes::value, kSuricata, "decoder."},
    {"stream-event", parse_event, Takes::value, kSuricata, "stream."},
    {"engine-event", parse_event, Takes::value, kSuricata}};

}  // namespace

std::span<const Keyword> flow_keywords() { return kFlowKeywords; }

}  // namespace weir::rules
