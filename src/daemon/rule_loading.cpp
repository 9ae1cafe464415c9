#include "rule_loading.h"

#include <fmt/format.h>

#include <set>

#include "figures.h"
#include "weir/base/error.h"
#include "weir/base/heap.h"
#include "weir/base/text.h"
#include "weir/rules/lists.h"

namespace weir::daemon {
namespace {

bool is_skip(const rules::Diagnostic& diagnostic) {
  return diagnostic.level == rules::Diagnostic::Level::skipped;
}

std::string one_line(const rules::Diagnostic& diagnostic) {
  std::string line = diagnostic.file.empty() ? "" : fmt::format("{}:{}: ", diagnostic.file, diagnostic.line);
  if (diagnostic.sid != 0 || is_skip(diagnostic)) {
    line += diagnostic.sid == 0 ? "rule" : fmt::format("rule {}", diagnostic.sid);
    line += is_skip(diagnostic) ? " skipped: " : ": ";
  }
  line += diagnostic.message;
  return printable(diagnostic.suggestion.empty() ? line : line + "; " + diagnostic.suggestion);
}

}  // namespace

std::string LoadedRules::describe() const {
  const size_t count = set().rules.size();
  return fmt::format("{} rule{} loaded, {} skipped, in {:.2f} s", with_commas(count), count == 1 ? "" : "s",
                     with_commas(set().skipped), seconds);
}

LoadedRules load_and_report(const engine::Settings& settings, const Log& log) {
  constexpr size_t kShown = 50;
  const SteadyTime start = steady_now();
  LoadedRules loaded{engine::load_rules(settings)};
  // Compiling leaves much free memory behind, which the flows of a file will soon take.
  if (settings.is_live) release_free_memory();
  loaded.seconds = seconds_since(start);

  size_t skips = 0;
  for (const rules::Diagnostic& diagnostic : loaded.set().diagnostics) {
    // A warning about a rule is for `weir rules check`. One without a sid is about a file beside the rules.
    const bool matters = is_skip(diagnostic) || diagnostic.sid == 0;
    if (matters && (++skips <= kShown || log.is_verbose())) {
      log.warn(one_line(diagnostic));
    } else if (log.is_verbose()) {
      log.debug(one_line(diagnostic));
    }
  }
  if (skips > kShown && !log.is_verbose()) {
    log.warn(
        fmt::format("and {} more; -v or `weir rules check` lists them all", with_commas(skips - kShown)));
  }
  if (loaded.set().rules.empty())
    log.warn("no rules are loaded; name some with -S, or run `weir rules update`");
  return loaded;
}

void save_datasets(const engine::Engine& engine, const Log& log) {
  for (const std::string& problem : rules::save_datasets(engine::rules_of(*engine.database())))
    log.warn(problem);
}

void require_fit(const rules::RuleSet& rules, const rules::RuleSet* running, uint32_t percent) {
  std::set<std::string_view> known;
  if (running != nullptr) {
    for (const rules::Diagnostic& diagnostic : running->diagnostics) {
      if (is_skip(diagnostic)) known.insert(diagnostic.text);
    }
  }
  size_t count = 0;
  std::string example;
  for (const rules::Diagnostic& diagnostic : rules.diagnostics) {
    if (is_skip(diagnostic) && !known.contains(diagnostic.text) && count++ == 0)
      example = one_line(diagnostic);
  }
  const size_t total = rules.rules.size() + rules.skipped;
  if (count * 100 > total * percent) {
    throw Error(fmt::format(
        "{} of {} rules are {}skipped, which is more than max-skipped-rules-percent ({}); first {}",
        with_commas(count), with_commas(total), running != nullptr ? "newly " : "", percent, example));
  }
  if (running != nullptr && !running->rules.empty() && rules.rules.empty() && rules.disabled == 0) {
    throw Error("the rule files hold no rule that loads");
  }
}

}  // namespace weir::daemon
