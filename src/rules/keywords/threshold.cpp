// How often a rule alerts: the threshold and detection_filter keywords, and the lines of threshold.config.
#include "draft.h"
#include "header.h"
#include "thresholds.h"

namespace weir::rules {
namespace {

/// "key value, key value", each key once and in any order. A value in brackets may hold commas.
class NamedValues {
 public:
  explicit NamedValues(std::string_view text) : text_(text) {
    while (!text.empty()) {
      const std::string_view item = take_list_item(text);
      if (!item.empty()) pairs_.push_back(first_word(item));
    }
  }

  std::optional<std::string_view> take_if_given(std::string_view key) {
    const auto found = std::find_if(pairs_.begin(), pairs_.end(),
                                    [key](const auto& pair) { return equals_nocase(pair.first, key); });
    if (found == pairs_.end()) return std::nullopt;
    const std::string_view value = found->second;
    pairs_.erase(found);
    return value;
  }

  std::string_view take(std::string_view key) {
    if (const std::optional<std::string_view> value = take_if_given(key)) return *value;
    reject(reason::kValue, text_, quote(key) + " is missing");
  }

  uint32_t take_count(std::string_view key) {
    const std::string_view text = take(key);
    const uint32_t count = read_unsigned(text);
    if (count == 0) reject_value(text, "a number from 1");
    return count;
  }

  Threshold::Track take_track() { return read_track(take("track")); }

  static Threshold::Track read_track(std::string_view word) {
    using Track = Threshold::Track;
    return choose<Track>(word, {{"by_src", Track::source},
                                {"by_dst", Track::destination},
                                {"by_both", Track::both},
                                {"by_either", Track::either},
                                {"by_rule", Track::rule},
                                {"by_flow", Track::flow}});
  }

  void finish() const {
    if (!pairs_.empty())
      reject(reason::kValue, pairs_[0].first, quote(pairs_[0].first) + " does not belong here");
  }

 private:
  std::string_view text_;
  std::vector<std::pair<std::string_view, std::string_view>> pairs_;
};

Threshold read_window(NamedValues& values, Threshold::Type type) {
  Threshold threshold{type, values.take_track(), values.take_count("count")};
  if (threshold.track == Threshold::Track::either)
    reject(reason::kValue, {}, "by_either is only for suppress");
  if (type == Threshold::Type::backoff) {
    threshold.multiplier = values.take_count("multiplier");
  } else {
    threshold.seconds = values.take_count("seconds");
  }
  return threshold;
}

Threshold read_typed_window(NamedValues& values) {
  using Type = Threshold::Type;
  return read_window(values, choose<Type>(values.take("type"), {{"limit", Type::limit},
                                                                {"threshold", Type::threshold},
                                                                {"both", Type::both},
                                                                {"backoff", Type::backoff}}));
}

void add_threshold(Draft& draft, const NamedValues& values, Threshold threshold) {
  values.finish();
  if (!draft.rule.thresholds.empty()) {
    reject(reason::kConflict, {}, "a rule may have one threshold or detection_filter");
  }
  draft.rule.thresholds.push_back(std::move(threshold));
}

/// Suricata stops reading after the last setting, so published rules lack a ";" here unnoticed.
std::string_view without_stray_reference(Draft& draft, std::string_view value) {
  const size_t at = value.find(" reference:");
  if (at == std::string_view::npos) return value;
  draft.warn({reason::kSyntax, value.substr(at), "this reference is ignored", "put a ';' before it"});
  return value.substr(0, at);
}

void parse_threshold(Draft& draft, const Option& option) {
  NamedValues values(without_stray_reference(draft, option.value));
  add_threshold(draft, values, read_typed_window(values));
}

void parse_detection_filter(Draft& draft, const Option& option) {
  NamedValues values(without_stray_reference(draft, option.value));
  if (const std::optional<std::string_view> port = values.take_if_given("unique_on")) {
    reject(reason::kUnsupported, *port, "weir does not implement unique_on");
  }
  add_threshold(draft, values, read_window(values, Threshold::Type::detection_filter));
}

constexpr Keyword kThresholdKeywords[] = {{"threshold", parse_threshold, Takes::value, kNotSnort3},
                                          {"detection_filter", parse_detection_filter}};

}  // namespace

ThresholdLine ThresholdLine::read(std::string_view line, SetReader<AddressSet>& addresses) {
  const auto [command, rest] = first_word(line.substr(0, line.find('#')));
  if (command != "threshold" && command != "event_filter" && command != "rate_filter" &&
      command != "suppress") {
    reject_word(command, {"threshold", "event_filter", "rate_filter", "suppress"});
  }
  NamedValues values(rest);
  ThresholdLine result;
  result.gid = read_unsigned(values.take("gen_id"));
  result.sid = read_unsigned(values.take("sig_id"));
  Threshold& threshold = result.threshold;
  if (command == "suppress") {
    threshold.type = Threshold::Type::suppress;
    if (const std::optional<std::string_view> track = values.take_if_given("track")) {
      threshold.track = NamedValues::read_track(*track);
      threshold.addresses = addresses.read(values.take("ip"));
    }
  } else if (command == "rate_filter") {
    threshold = read_window(values, Threshold::Type::rate_filter);
    threshold.new_action = read_action(values.take("new_action"));
    threshold.timeout = read_unsigned(values.take("timeout"));
  } else {
    threshold = read_typed_window(values);
  }
  values.finish();
  return result;
}

void ThresholdLine::apply(Rule& rule) const {
  const auto is_window = [](const Threshold& other) {
    return other.type != Threshold::Type::suppress && other.type != Threshold::Type::rate_filter;
  };
  if (is_window(threshold)) {
    if (sid == 0 && std::any_of(rule.thresholds.begin(), rule.thresholds.end(), is_window)) return;
    std::erase_if(rule.thresholds, is_window);
  }
  rule.thresholds.push_back(threshold);
}

std::span<const Keyword> threshold_keywords() { return kThresholdKeywords; }

}  // namespace weir::rules
