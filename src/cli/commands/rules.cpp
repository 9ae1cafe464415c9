#include <fmt/core.h>

#include <memory>

#include "config_options.h"
#include "explain/explain.h"
#include "weir/base/error.h"
#include "weir/base/json.h"
#include "weir/base/progress.h"
#include "weir/base/text.h"
#include "weir/daemon/control.h"
#include "weir/rules/check.h"
#include "weir/rules/update.h"

namespace weir::cli {
namespace {

struct RulesOptions {
  daemon::ConfigSource source;
  bool json = false;
  bool strict = false;
  std::string sid;
  std::vector<std::string> captures;
  std::string filter;
  std::string checksums;
  uint64_t flows = 3;
  bool simulate_ips = false;
  std::vector<std::string> sources;
  bool no_reload = false;
};

int check_rules(const RulesOptions& options) {
  const daemon::Config config = daemon::load_config(options.source);
  rules::RuleSet set = rules::load(config.engine.rules, engine::vocabulary());
  if (set.files.empty()) throw Error("there are no *.rules files to check");
  rules::lint(set);
  if (options.json) {
    fmt::print("{}\n", rules::summary_json(set));
  } else {
    for (const rules::Diagnostic& diagnostic : set.diagnostics)
      fmt::print(stderr, "{}", rules::render(diagnostic));
    fmt::print("{}", rules::summary_text(set));
  }
  return set.skipped > 0 || (options.strict && !set.diagnostics.empty()) ? 1 : 0;
}

int explain_rule(const RulesOptions& options) {
  // fast.log writes gid:sid:rev.
  const std::vector<std::string_view> parts = split(options.sid, ':');
  const std::optional<uint32_t> sid = parse_number<uint32_t>(parts[parts.size() > 1 ? 1 : 0]);
  const std::optional<uint32_t> gid = parts.size() > 1 ? parse_number<uint32_t>(parts[0]) : std::nullopt;
  if (!sid || *sid == 0 || parts.size() > 3 || (parts.size() > 1 && !gid)) {
    throw UsageError("'" + printable(options.sid) + "' is not a sid; give one such as 2100498 or 1:2100498");
  }
  Question question{
      daemon::load_config(options.source).engine, options.captures, options.filter, gid, *sid, options.flows};
  if (!options.checksums.empty()) question.settings.flow.verify_checksums = options.checksums == "all";
  question.settings.is_inline = options.simulate_ips;
  const Explanation explanation = explain(question);
  fmt::print("{}", options.json ? explanation_json(explanation) + "\n" : explanation_text(explanation));
  return 0;
}

/// Returns whether a daemon took the new rules. If one refuses them, the old ones go back.
bool reload_updated(rules::Update& update, const std::string& socket) {
  std::optional<daemon::ReloadResult> result;
  try {
    result = daemon::request_reload(socket);
  } catch (const Error& error) {
    throw Error(fmt::format("the rules are installed, but the daemon was not reloaded: {}", error.what()));
  }
  if (!result || result->ok) return result.has_value();
  update.roll_back();
  throw Error("the daemon refused the new rules, so the old ones are back: " + result->message);
}

void print_update(const rules::Update& update, bool changed, bool reloaded, bool as_json) {
  if (!as_json) {
    for (const rules::Update::Source& source : update.sources()) {
      fmt::print("{}: {}, {} rules loaded, {} skipped\n", source.name, format_size(source.bytes),
                 source.loaded, source.skipped);
    }
    fmt::print("{} in {}{}\n", changed ? "Installed" : "Already up to date", printable(update.folder()),
               reloaded ? "; the daemon has reloaded" : "");
    return;
  }
  std::string out;
  JsonWriter json(out);
  json.begin_object()
      .field_if_set("folder", update.folder())
      .field("changed", changed)
      .field("reloaded", reloaded);
  json.begin_array("sources");
  for (const rules::Update::Source& source : update.sources()) {
    json.begin_object().field_if_set("name", source.name).field("bytes", source.bytes);
    json.field("loaded", source.loaded).field("skipped", source.skipped).end_object();
  }
  json.end_array().end_object();
  fmt::print("{}\n", out);
}

int update_rules(const RulesOptions& options) {
  daemon::Config config = daemon::load_config(options.source);
  if (!options.sources.empty()) config.engine.rules.update_sources = options.sources;
  rules::Update update(config.engine.rules);
  try {
    ProgressBar bar("fetching");
    update.fetch([&bar](double fraction) { bar.show(fraction); });
    update.check(engine::vocabulary(), config.max_skipped_percent);
  } catch (const Error& error) {
    throw Error(fmt::format("{}; the installed rules are unchanged", error.what()));
  }
  const bool changed = !update.is_unchanged();
  if (changed) update.install();
  const bool reloaded = changed && !options.no_reload && reload_updated(update, config.control_socket);
  print_update(update, changed, reloaded, options.json);
  if (!update.is_named_by(daemon::load_config(options.source).engine.rules)) {
    fmt::print(stderr, "weir: warning: rule-files does not name these rules; add {} to it\n",
               printable(update.folder()));
  }
  return 0;
}

void finish_rules_command(Command& command, const std::shared_ptr<RulesOptions>& options,
                          int (*action)(const RulesOptions&)) {
  add_config_options(command, options->source);
  command.flag("--json", options->json, "Print JSON");
  command.run([options, action] { return action(*options); });
}

}  // namespace

void add_rules(Command& weir) {
  Command rules =
      weir.subcommand("rules", "Check rules, explain why one did or did not fire, or update them");
  const auto options = std::make_shared<RulesOptions>();

  Command check = rules.subcommand("check", "Report the rules that are skipped, can never fire or are slow");
  check.option("PATH", options->source.only_rules,
               "Files, folders or globs; the config's rules if there are none");
  check.flag("--strict", options->strict, "Fail on warnings as well as on skipped rules");
  finish_rules_command(check, options, check_rules);

  Command explain = rules.subcommand("explain", "Show why a rule did or did not fire on a capture");
  explain.option("SID", options->sid, "The rule: SID or GID:SID").required();
  explain.option("-r,--read", options->captures, "A capture, a folder of them, or - for standard input")
      .value_name("PATH")
      .required();
  explain.option("-S,--rules", options->source.only_rules, "Load only these rules").value_name("PATH");
  explain.option("-s,--more-rules", options->source.more_rules, "Load these beside the config's")
      .value_name("PATH");
  explain.option("-k,--checksums", options->checksums, "Which checksums to verify").one_of({"all", "none"});
  explain.option("--filter", options->filter, "Replay only what this BPF expression selects")
      .value_name("BPF");
  explain.option("--flows", options->flows, "How many of the nearest flows to show").value_name("N");
  explain.flag("--simulate-ips", options->simulate_ips, "Judge packets as if inline");
  explain.footer("Example:\n  weir rules explain 2100498 -r capture.pcap -S rules/");
  finish_rules_command(explain, options, explain_rule);

  Command update =
      rules.subcommand("update", "Fetch the configured rule sets, check and install them, and reload");
  update.option("--source", options->sources, "In place of rule-update.sources; may be repeated")
      .value_name("[NAME=]URL");
  update.flag("--no-reload", options->no_reload, "Leave a running daemon on its old rules");
  finish_rules_command(update, options, update_rules);
}

}  // namespace weir::cli
