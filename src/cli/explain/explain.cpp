#include "explain.h"

#include <fmt/format.h>

#include <set>

#include "clauses.h"
#include "weir/base/error.h"
#include "weir/base/progress.h"
#include "weir/base/text.h"
#include "weir/capture/file_reader.h"
#include "weir/detect/database.h"
#include "weir/rules/check.h"

namespace weir::cli {
namespace {

using rules::Rule;
using Fate = detect::Tracer::Fate;

bool changes_datasets(const Rule& rule) {
  using Command = rules::DatasetTest::Command;
  for (const rules::Section& section : rule.sections) {
    for (const rules::Step& step : section.steps) {
      const auto* test = std::get_if<rules::DatasetTest>(&step);
      if (test != nullptr && (test->command == Command::set || test->command == Command::unset)) return true;
    }
  }
  return false;
}

/// Whether a rule can keep others from seeing a flow.
bool ends_inspection(const Rule& rule, bool is_inline) {
  return rule.action == rules::Action::pass || (is_inline && rule.action != rules::Action::alert) ||
         std::any_of(rule.effects.begin(), rule.effects.end(), [](const rules::Effect& effect) {
           return std::holds_alternative<rules::Bypass>(effect);
         });
}

/// The rule, then those whose matches can change its verdict, then its twin.
std::vector<Rule> rules_that_matter(const std::vector<Rule>& all, const Rule& asked, bool is_inline) {
  std::vector<const Rule*> chosen{&asked};
  std::set<const Rule*> is_chosen{&asked};
  std::set<std::string_view> read;
  for (size_t seen = 0; seen < chosen.size();) {
    for (; seen < chosen.size(); ++seen) {
      for (const std::string_view name : rules::names_read(*chosen[seen])) read.insert(name);
    }
    for (const Rule& rule : all) {
      const std::vector<std::string_view> written = rules::names_written(rule);
      const bool matters =
          ends_inspection(rule, is_inline) || changes_datasets(rule) ||
          std::any_of(written.begin(), written.end(), [&read](auto name) { return read.contains(name); });
      if (matters && is_chosen.insert(&rule).second) chosen.push_back(&rule);
    }
  }
  std::vector<Rule> rules;
  rules.reserve(chosen.size() + 1);
  for (const Rule* rule : chosen) rules.push_back(*rule);

  // The twin finds the flows that hold what the rule seeks even when its header shuts them out.
  if (!asked.sections.empty() && !changes_datasets(asked)) {
    Rule& twin = rules.emplace_back();
    twin.protocols = asked.protocols;
    twin.transport = asked.transport;
    twin.input = asked.input;
    twin.direction = asked.direction;
    twin.sections = asked.sections;
    twin.silent = true;
  }
  return rules;
}

/// One pass over the captures, with the rules loaded afresh so that no dataset remembers an earlier one.
class Replay {
 public:
  Replay(const Question& question, const engine::Settings& settings, bool with_pass_rules = true)
      : set_(rules::load(settings.rules, engine::vocabulary(), question.sid)) {
    const auto found = std::find_if(set_.rules.begin(), set_.rules.end(), [&question](const Rule& rule) {
      return rule.sid == question.sid && question.gid.value_or(rule.gid) == rule.gid;
    });
    if (found == set_.rules.end()) return;
    set_.rules = rules_that_matter(set_.rules, *found, settings.is_inline);
    if (!with_pass_rules) {
      const auto is_pass = [](const Rule& other) { return other.action == rules::Action::pass; };
      set_.rules.erase(std::remove_if(set_.rules.begin() + 1, set_.rules.end(), is_pass), set_.rules.end());
    }
    observer_.emplace(rule(), std::max<size_t>(question.flows, 1));

    detect::Settings unfiltered = settings.detect;
    unfiltered.prefilter = false;
    engine::Engine engine(settings, 1, detect::compile(set_, unfiltered, settings.match), counters_);
    engine::Worker worker(engine, *observer_);
    worker.set_tracer(&*observer_);
    capture::FileReader reader(question.captures,
                               {.filter = question.filter, .on_warning = [](const std::string& message) {
                                  fmt::print(stderr, "weir: warning: {}\n", message);
                                }});
    can_repeat_ =
        !reader.may_wait() && std::count(question.captures.begin(), question.captures.end(), "-") == 0;
    ProgressBar bar("replaying");
    for (capture::Batch batch; reader.read(batch); bar.show(reader.progress())) {
      for (const Frame& frame : batch.frames) {
        observer_->set_frame(frame.number);
        worker.process(frame);
      }
    }
    worker.finish();
  }

  bool has_rule() const { return observer_.has_value(); }
  const Rule& rule() const { return set_.rules.front(); }
  const rules::RuleSet& set() const { return set_; }
  const rules::Wording& wording() const { return set_.wordings.at(rule().text); }
  Observer& observer() { return *observer_; }
  uint64_t counter(std::string_view name) const { return counters_.value(name); }
  bool can_repeat() const { return can_repeat_; }

 private:
  rules::RuleSet set_;
  CounterRegistry counters_;
  std::optional<Observer> observer_;
  bool can_repeat_ = false;
};

std::string threshold_words(const rules::Threshold& threshold) {
  using Type = rules::Threshold::Type;
  constexpr std::string_view kTracked[] = {"a source", "a destination", "a pair of hosts",
                                           "a host",   "the rule",      "a flow"};
  const std::string window =
      fmt::format("in {} s for {}", threshold.seconds, kTracked[static_cast<size_t>(threshold.track)]);
  switch (threshold.type) {
    case Type::limit: return fmt::format("its threshold allows {} {}", threshold.count, window);
    case Type::threshold:
      return fmt::format("its threshold alerts once every {} matches {}", threshold.count, window);
    case Type::both: return fmt::format("its threshold alerts once, at match {} {}", threshold.count, window);
    case Type::detection_filter:
      return fmt::format("its detection_filter alerts only after {} matches {}", threshold.count, window);
    case Type::backoff: return fmt::format("its threshold backs off from match {}", threshold.count);
    case Type::rate_filter: return "a rate_filter changes its action";
    case Type::suppress: return "threshold.config or policy.suppress suppresses it";
  }
  return {};
}

Cause pass_cause(const Observer& observer) {
  return {"pass", fmt::format("A pass rule (the last to match was {}) lets this traffic by.",
                              observer.passing_sid())};
}

void add_causes_after_matching(Replay& replay, std::vector<Cause>& causes) {
  const Observer& observer = replay.observer();
  if (const uint64_t held = observer.count(Fate::thresholded)) {
    std::vector<std::string> words;
    for (const rules::Threshold& threshold : replay.rule().thresholds)
      words.push_back(threshold_words(threshold));
    causes.push_back(
        {"threshold", fmt::format("{} of the matches raised no alert: {}.", held, fmt::join(words, "; "))});
  }
  if (observer.count(Fate::silent) > 0) {
    causes.push_back({"noalert", replay.rule().silent
                                     ? "It is a noalert rule: it only takes notes for other rules."
                                     : "It is a pass rule, which raises no alert."});
  }
  if (observer.passing_sid() != 0 && observer.count(Fate::passed_over) > 0) {
    causes.push_back(pass_cause(observer));
  } else if (observer.count(Fate::passed_over) > 0) {
    causes.push_back({"passed_over", "Another rule dropped the packet first, or it had its fill of alerts."});
  }
}

void add_address_cause(const Replay& replay, const Try& tried, std::vector<Cause>& causes) {
  const HeaderFit fit(replay.rule(), tried);
  if (fit.source_address && fit.destination_address) return;
  const Address address = fit.source_address ? fit.destination.address : fit.source.address;
  const std::string& word = fit.source_address ? replay.wording().destination : replay.wording().source;
  if (word.find('$') == std::string::npos) return;
  const auto& home = replay.set().home_net;
  const bool is_home = !home || home->contains(address);
  const std::string_view side = fit.source_address ? "destination" : "source";
  std::string text =
      fmt::format("The {} {} is {} HOME_NET", side, address.to_string(), is_home ? "inside" : "outside");
  if (word != "$HOME_NET") text += fmt::format(", and not in {}", word.substr(0, 60));
  text += is_home ? ". To inspect traffic between your own hosts, set vars.address-groups.EXTERNAL_NET=any."
                  : ". If it is yours, add it to vars.address-groups.HOME_NET.";
  causes.push_back({"home_net", std::move(text)});
}

void add_bit_cause(const Replay& replay, const Try& tried, std::vector<Cause>& causes) {
  if (tried.attempt.failed != detect::Attempt::Check::condition) return;
  const auto* test = std::get_if<rules::BitTest>(&replay.rule().conditions[tried.attempt.index]);
  if (test == nullptr) return;
  std::vector<uint32_t> setters;
  for (const Rule& rule : replay.set().rules) {
    const std::vector<std::string_view> written = rules::names_written(rule);
    if (std::find_first_of(written.begin(), written.end(), test->names.begin(), test->names.end()) !=
        written.end()) {
      setters.push_back(rule.sid);
    }
  }
  const bool has_more = setters.size() > 5;
  if (has_more) setters.resize(5);
  causes.push_back(
      {"flowbit",
       fmt::format("The bit {} was {}. {}", fmt::join(test->names, ", "), test->is_set ? "not set" : "set",
                   setters.empty() ? "No loaded rule sets it."
                                   : fmt::format("Explain the rules that change it: {}{}.",
                                                 fmt::join(setters, ", "), has_more ? " and more" : ""))});
}

/// These two are put to the test: the capture is replayed without the check, where it can be read again.
void add_capture_causes(const Question& question, const Replay& replay, std::vector<Cause>& causes) {
  engine::Settings lenient = question.settings;
  const auto matches_now = [&] { return Replay(question, lenient).observer().matches() > 0; };
  const uint64_t bad = replay.counter("tcp.invalid_checksum");
  const Cause checksums{
      "checksums",
      fmt::format("{} TCP segments have bad checksums and were not inspected, as happens when the "
                  "capturing host offloads them. Use -k none.",
                  bad)};
  const Cause handshake{
      "handshake",
      "The capture missed the connection's handshake, and stream.midstream is false. Set it to true."};
  if (bad > 0) {
    lenient.flow.verify_checksums = false;
    if (!replay.can_repeat() || matches_now()) return causes.push_back(checksums);
  }
  if (lenient.flow.midstream || !replay.can_repeat()) return;
  lenient.flow.midstream = true;
  if (!matches_now()) return;
  causes.push_back(handshake);
  lenient.flow.verify_checksums = question.settings.flow.verify_checksums;
  if (bad > 0 && !matches_now()) causes.push_back(checksums);
}

void add_causes_of_missing(const Question& question, Replay& replay, std::vector<Cause>& causes) {
  add_capture_causes(question, replay, causes);
  if (replay.observer().passing_sid() != 0 && replay.can_repeat() &&
      Replay(question, question.settings, false).observer().matches() > 0) {
    causes.push_back(pass_cause(replay.observer()));
  }
  const bool is_settled = !causes.empty();
  const std::vector<Approach>& nearest = replay.observer().nearest();
  if (!nearest.empty()) {
    const Try& tried = shown_try(nearest.front());
    add_address_cause(replay, tried, causes);
    if (nearest.front().whole) add_bit_cause(replay, *nearest.front().whole, causes);
    if (tried.midstream && tried.attempt.failed != detect::Attempt::Check::none) {
      causes.push_back(
          {"handshake",
           "The capture missed this connection's handshake, so its first bytes may be missing, and "
           "which end is the server is a guess."});
    }
  } else if (!is_settled) {
    causes.push_back(
        {"no_traffic",
         fmt::format(
             "Nothing in the capture is {} traffic with the buffers and the direction that the rule reads.",
             replay.wording().protocol)});
  }
  if (replay.counter("detect.limits_reached") > 0) {
    causes.push_back({"limit", "A rule ran out of steps or of pcre backtracking before it had an answer."});
  }
}

Explanation explain_unloaded(const Question& question, const rules::RuleSet& set) {
  for (const rules::Diagnostic& diagnostic : set.diagnostics) {
    const bool is_skipped = diagnostic.level == rules::Diagnostic::Level::skipped;
    if (diagnostic.sid != question.sid || (!is_skipped && diagnostic.reason != "disabled")) continue;
    Explanation explanation{question.gid.value_or(1), question.sid, diagnostic.file, diagnostic.line};
    explanation.is_loaded = false;
    explanation.causes.push_back(
        {is_skipped ? "skipped" : "disabled",
         diagnostic.message + (diagnostic.suggestion.empty() ? "" : "; ") + diagnostic.suggestion});
    return explanation;
  }
  throw Error(fmt::format("none of the {} rules in {} files has sid {}; name its file with -S",
                          set.rules.size(), set.files.size(), question.sid));
}

}  // namespace

Explanation explain(const Question& question) {
  Replay replay(question, question.settings);
  if (!replay.has_rule()) return explain_unloaded(question, replay.set());
  const Rule& rule = replay.rule();
  Observer& observer = replay.observer();
  Explanation explanation{rule.gid, rule.sid, replay.set().files[rule.file], rule.line,
                          replay.set().describe(rule).message};
  explanation.frames = replay.counter("engine.packets");
  explanation.matches = observer.matches();
  explanation.alerts = observer.count(Fate::alerted);
  for (const Approach& approach : observer.nearest()) {
    if (explanation.flows.size() == question.flows || (explanation.matches > 0 && !approach.fate)) break;
    explanation.flows.push_back(describe_approach(rule, replay.wording(), approach));
  }
  if (explanation.matches == 0) add_causes_of_missing(question, replay, explanation.causes);
  add_causes_after_matching(replay, explanation.causes);
  return explanation;
}

}  // namespace weir::cli
