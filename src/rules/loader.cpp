#include <set>

#include "annotations.h"
#include "parser.h"
#include "paths.h"
#include "policy.h"
#include "rule_file.h"
#include "thresholds.h"
#include "weir/base/file.h"
#include "weir/base/function_ref.h"

namespace weir::rules {
namespace {

/// Past this, rules that fail are still counted; a file of something else must not fill the memory.
constexpr size_t kMaxDiagnostics = 100'000;
constexpr size_t kTypicalRuleSize = 300;

/// For a rule that did not parse, or that has not been parsed yet; 0 if it has none.
uint32_t written_number(const Statement& statement, std::string_view name) {
  return parse_number<uint32_t>(unquote(statement.value_of(name))).value_or(0);
}

class Loader {
 public:
  Loader(const Settings& settings, const Vocabulary& vocabulary, const std::vector<std::string>& files)
      : environment_(settings, vocabulary), policy_(settings.policy, environment_.addresses) {
    std::set<std::string> directories;
    for (const std::string& file : files) directories.insert(directory_of(file));
    const auto define = [this](const Line& line) { environment_.classes.define(line.text); };
    read_side_files(directories, "classification.config", settings.classification_file, define);
    read_side_files(directories, "reference.config", settings.reference_file, define);
    read_side_files(directories, "threshold.config", settings.threshold_file, [this](const Line& line) {
      thresholds_.push_back(ThresholdLine::read(line.text, environment_.addresses));
    });
  }

  void take_interest_in(uint32_t sid) { sid_of_interest_ = sid; }

  /// Room that is never used costs nothing, while growing would copy every rule.
  void expect_text(uint64_t bytes) { set_.rules.reserve(std::min<uint64_t>(bytes / kTypicalRuleSize, kMiB)); }

  void read_rules(const std::string& name, FunctionRef<std::string_view()> next_piece) {
    set_.files.push_back(name);
    environment_.directory = directory_of(name);
    std::string_view piece = next_piece();
    if (const std::string_view head = piece.substr(0, kKiB); std::count(head.begin(), head.end(), '\0') > 2) {
      throw Error(name +
                  " is not a text file; an archive of rules must be unpacked, as `weir rules update` does");
    }
    survey(piece);
    StatementReader reader({}, policy_.enables_any() || sid_of_interest_ != 0);
    for (; !piece.empty(); piece = next_piece()) {
      reader.go_on_with(piece);
      for (Line line; reader.next(line);) read_rule(line);
    }
  }

  RuleSet finish() {
    restore_needed_setters();
    annotations_->texts.seal();
    drop_duplicates();
    apply_thresholds();
    for (const std::string& entry : policy_.unused()) {
      report({Diagnostic::Level::warning,
              {},
              0,
              0,
              0,
              std::string(reason::kPolicy),
              entry + " selects no rule"});
    }
    for (auto& dataset : environment_.datasets) set_.datasets.push_back(std::move(dataset.second));
    set_.home_net = environment_.addresses.read("$HOME_NET");
    annotations_->classes = std::move(environment_.classes);
    set_.annotations = std::move(annotations_);
    return std::move(set_);
  }

 private:
  using Line = StatementReader::Entry;

  /// The files of that name beside the rules, then the one that the settings name, which therefore wins.
  void read_side_files(const std::set<std::string>& directories, std::string_view name,
                       const std::string& named, FunctionRef<void(const Line&)> take) {
    std::vector<std::string> paths;
    for (const std::string& directory : directories) {
      if (std::string path = join_path(directory, name); is_regular_file(path))
        paths.push_back(std::move(path));
    }
    if (is_regular_file(named)) {
      paths.push_back(named);
    } else if (!named.empty()) {
      // A stock suricata.yaml names these files whether or not they exist.
      report({Diagnostic::Level::warning,
              {},
              0,
              0,
              0,
              std::string(reason::kConfiguration),
              fmt::format("there is no file {}, so it is left out", named)});
    }
    for (const std::string& path : find_rule_files(paths, {})) {
      const std::string text = read_text_file(path);
      StatementReader reader(text, false);
      for (Line line; reader.next_line(line);) {
        try {
          take(line);
        } catch (const Rejection& rejection) {
          Diagnostic diagnostic = diagnose(rejection, line.text);
          diagnostic.level = Diagnostic::Level::warning;
          diagnostic.reason = reason::kConfiguration;
          diagnostic.file = path;
          diagnostic.line = line.line;
          report(std::move(diagnostic));
        }
      }
    }
  }

  /// Lets the rules at the head of a file be judged by those after them.
  void survey(std::string_view text) {
    constexpr size_t kMostRules = 8 * Neighbourhood::kSize;
    neighbourhood_ = {};
    StatementReader reader(text, false);
    Line line;
    for (size_t count = 0; count < kMostRules && !neighbourhood_.is_full() && reader.next(line); ++count) {
      try {
        statement_.read(line.text, &environment_.keywords);
        neighbourhood_.note(possible_dialects(statement_));
      } catch (const Rejection&) {
        continue;  // It is reported when its turn comes.
      }
    }
  }

  void read_rule(const Line& line) {
    try {
      statement_.read(line.text, &environment_.keywords);
    } catch (const Rejection& rejection) {
      if (!line.commented_out) skip(rejection, line);
      return;
    }
    PolicyTable::Subject subject{statement_, set_.files.back()};
    bool is_enabled = !line.commented_out;
    if (!policy_.is_empty()) {
      subject.gid = std::max(written_number(statement_, "gid"), 1U);
      subject.sid = written_number(statement_, "sid");
      is_enabled = policy_.switches(subject).value_or(is_enabled);
    }
    if (!is_enabled && sid_of_interest_ != 0 && written_number(statement_, "sid") == sid_of_interest_) {
      report({Diagnostic::Level::warning, set_.files.back(), line.line, 1, sid_of_interest_,
              std::string(reason::kDisabled),
              line.commented_out ? "the rule is commented out" : "policy.disable leaves the rule out",
              "add its sid to policy.enable", std::string(line.text)});
    }
    if (!is_enabled && line.commented_out) return;
    if (!is_enabled) ++set_.disabled;

    try {
      parse_statement();
    } catch (const Rejection& rejection) {
      if (is_enabled) skip(rejection, line);
      return;
    }
    Rule& rule = draft_.rule;
    if (!is_enabled && rule.effects.empty()) return;
    rule.file = set_.files.size() - 1;
    rule.line = line.line;
    rule.text = annotations_->texts.add(line.text);
    if (rule.sid == sid_of_interest_) set_.wordings[rule.text] = wording_of(statement_, draft_);
    if (!is_enabled) return disabled_setters_.push_back(std::move(rule));

    for (Draft::Warning& warning : draft_.warnings) {
      report({Diagnostic::Level::warning, set_.files.back(), line.line, column_of(warning.where, line.text),
              rule.sid, std::string(warning.reason), std::move(warning.message),
              std::move(warning.suggestion), std::string(line.text)});
    }
    policy_.amend(subject, rule);
    set_.rules.push_back(std::move(rule));
  }

  void parse_statement() {
    const Dialects possible = possible_dialects(statement_);
    const bool is_open = (possible & kSnort3) != 0 && possible != kSnort3 && neighbourhood_.is_mixed();
    // Where both are about, only the layout is left to go by: Snort 3's tools put a space after the "(".
    const bool has_snort3_layout =
        is_open && statement_.text.substr(statement_.text.find('(')).starts_with("( ");
    const Dialect dialect = neighbourhood_.likeliest(!is_open            ? possible
                                                     : has_snort3_layout ? kSnort3
                                                                         : possible & kNotSnort3);
    neighbourhood_.note(possible);
    parse_rule(statement_, dialect, draft_);

    for (const Option& option : is_open ? std::span(statement_.options) : std::span<Option>()) {
      if (option.keyword->role != Role::modifier_or_buffer) continue;
      draft_.warn({reason::kDialect, option.name,
                   has_snort3_layout ? "read as Snort 3: it applies to what follows"
                                     : "read as a modifier of the content before it",
                   "keep Snort 3 rules in a file of their own"});
      break;
    }
  }

  void skip(const Rejection& rejection, const Line& line) {
    Diagnostic diagnostic = diagnose(rejection, line.text);
    diagnostic.file = set_.files.back();
    diagnostic.line = line.line;
    diagnostic.sid = written_number(statement_, "sid");
    report(std::move(diagnostic));
  }

  void report(Diagnostic diagnostic) {
    if (diagnostic.level == Diagnostic::Level::skipped) ++set_.skipped;
    if (set_.diagnostics.size() < kMaxDiagnostics) set_.diagnostics.push_back(std::move(diagnostic));
  }

  /// A disabled rule that sets a bit which a loaded rule reads stays, in silence: else that rule would die
  /// too.
  void restore_needed_setters() {
    std::set<std::string, std::less<>> read;
    const auto is_needed = [&read](const Rule& rule) {
      return std::any_of(rule.effects.begin(), rule.effects.end(), [&read](const Effect& effect) {
        const auto* change = std::get_if<BitChange>(&effect);
        return change != nullptr && read.contains(change->name);
      });
    };
    for (size_t seen = 0; !disabled_setters_.empty() && seen < set_.rules.size();) {
      for (; seen < set_.rules.size(); ++seen) {
        for (const Condition& condition : set_.rules[seen].conditions) {
          if (const auto* test = std::get_if<BitTest>(&condition))
            read.insert(test->names.begin(), test->names.end());
        }
      }
      for (Rule& rule : disabled_setters_) {
        if (!is_needed(rule)) continue;
        rule.action = Action::alert;
        rule.silent = true;
        std::erase_if(rule.effects,
                      [](const Effect& effect) { return !std::holds_alternative<BitChange>(effect); });
        set_.rules.push_back(std::exchange(rule, {}));
        --set_.disabled;
      }
    }
  }

  /// Of the rules with one sid the highest revision stays, and of equals the first.
  void drop_duplicates() {
    std::vector<Rule>& rules = set_.rules;
    std::vector<std::tuple<uint64_t, uint32_t, uint32_t>> order;
    order.reserve(rules.size());
    for (const Rule& rule : rules)
      order.emplace_back(uint64_t{rule.gid} << 32 | rule.sid, ~rule.rev, order.size());
    std::sort(order.begin(), order.end());
    for (size_t kept = 0, at = 1; at < order.size(); ++at) {
      if (std::get<0>(order[at]) != std::get<0>(order[kept])) {
        kept = at;
        continue;
      }
      const Rule& winner = rules[std::get<2>(order[kept])];
      Rule& loser = rules[std::get<2>(order[at])];
      std::string text = annotations_->texts.read(loser.text);
      statement_.read(text, nullptr);
      const uint32_t column = column_of(statement_.value_of("sid"), text);
      report({Diagnostic::Level::skipped,
              set_.files[loser.file],
              loser.line,
              column,
              loser.sid,
              std::string(reason::kDuplicate),
              fmt::format("sid {} is also at {}:{}, whose revision {} is used", loser.sid,
                          set_.files[winner.file], winner.line, winner.rev),
              {},
              std::move(text)});
      loser.sid = 0;
    }
    std::erase_if(rules, [](const Rule& rule) { return rule.sid == 0; });
  }

  void apply_thresholds() {
    const auto by_sid = [](const ThresholdLine& a, const ThresholdLine& b) { return a.sid < b.sid; };
    std::stable_sort(thresholds_.begin(), thresholds_.end(), by_sid);
    for (Rule& rule : thresholds_.empty() ? std::span<Rule>() : std::span(set_.rules)) {
      for (const uint32_t sid : {rule.sid, 0U}) {
        const auto [first, last] =
            std::equal_range(thresholds_.begin(), thresholds_.end(), ThresholdLine{0, sid}, by_sid);
        for (const ThresholdLine& line : std::span(first, last)) {
          if (line.covers(rule)) line.apply(rule);
        }
      }
    }
  }

  Environment environment_;
  PolicyTable policy_;
  Draft draft_{environment_};
  Statement statement_;
  Neighbourhood neighbourhood_;
  std::vector<ThresholdLine> thresholds_;
  std::vector<Rule> disabled_setters_;
  std::shared_ptr<Annotations> annotations_ = std::make_shared<Annotations>();
  RuleSet set_;
  uint32_t sid_of_interest_ = 0;
};

}  // namespace

RuleSet load(const Settings& settings, const Vocabulary& vocabulary, uint32_t sid_of_interest) {
  const std::vector<std::string> files = find_rule_files(settings.files, settings.directory);
  Loader loader(settings, vocabulary, files);
  uint64_t bytes = 0;
  for (const std::string& file : files) bytes += size_of_file(file);
  loader.expect_text(bytes);
  loader.take_interest_in(sid_of_interest);
  std::string buffer;
  for (const std::string& path : files) {
    RuleFile file(path, buffer);
    loader.read_rules(path, [&file] { return file.next_piece(); });
  }
  return loader.finish();
}

RuleSet load_text(std::string_view text, const Settings& settings, const Vocabulary& vocabulary) {
  const std::string name = "<text>";
  Loader loader(settings, vocabulary, {});
  const std::string decoded = decode_text(std::string(text), name);
  std::string_view rest = decoded;
  loader.read_rules(name, [&rest] { return std::exchange(rest, {}); });
  return loader.finish();
}

}  // namespace weir::rules
