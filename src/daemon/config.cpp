#include "weir/daemon/config.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "suricata.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

namespace fs = std::filesystem;

/// The folder above the program's own: /usr for /usr/bin/weir.
fs::path install_prefix() {
  std::error_code unknown;
  return fs::read_symlink("/proc/self/exe", unknown).parent_path().parent_path();
}

std::string installed_config() {
  std::error_code absent;
  for (const fs::path& path : {install_prefix() / "etc/weir/weir.yaml", fs::path("/etc/weir/weir.yaml")}) {
    if (fs::exists(path, absent)) return path;
  }
  return {};
}

bool holds_rules(const fs::path& folder) {
  std::error_code error;
  for (fs::directory_iterator at(folder, error), end; !error && at != end; at.increment(error)) {
    if (at->path().extension() == ".rules" || at->path().filename() == "downloaded") return true;
  }
  return false;
}

std::vector<std::string> default_rules(const std::string& update_folder) {
  std::vector<std::string> folders;
  const fs::path prefix = install_prefix();
  for (const fs::path& starter :
       {prefix / "share/weir/rules", prefix.parent_path() / "rules"}) {  // or build/X/weir
    if (folders.empty() && holds_rules(starter)) folders.push_back(starter);
  }
  const fs::path updated = fs::absolute(update_folder.empty() ? "/var/lib/weir/rules" : update_folder);
  if (holds_rules(updated)) folders.push_back(updated);
  return folders;
}

void name_rules(const ConfigSource& source, rules::Settings& rules) {
  if (!source.only_rules.empty()) {
    rules.files.clear();
  } else if (rules.files.empty() && source.more_rules.empty()) {
    rules.files = default_rules(rules.directory);
  }
  for (const auto* paths : {&source.only_rules, &source.more_rules}) {
    for (const std::string& path : *paths) {
      // A path on the command line is never sought in default-rule-path.
      rules.files.push_back(rules.directory.empty() || path.starts_with('/') ? path : "./" + path);
    }
  }
}

void apply_own_file(const YamlFile& file, const SettingTable& table) {
  const auto file_of = [](const std::string& place) { return place.substr(0, place.rfind(':')); };
  std::map<std::string_view, const YamlEntry*> seen;
  for (const YamlEntry& entry : file.entries) {
    apply_entry(entry, table);
    if (entry.kind == YamlEntry::Kind::empty) continue;
    const YamlEntry* earlier = std::exchange(seen[entry.key], &entry);
    if (earlier != nullptr && earlier->values != entry.values &&
        file_of(earlier->place) == file_of(entry.place)) {
      throw Error(
          fmt::format("{}: {} is already set at {}", entry.place, printable(entry.key), earlier->place));
    }
  }
}

void apply_file(const std::string& path, const SettingTable& table, const Notice& notice) {
  const YamlFile file = read_yaml(path);
  const bool is_named_so = fs::path(path).filename().string().starts_with("suricata");
  if (!is_named_so && !is_suricata_config(file)) return apply_own_file(file, table);
  const std::vector<std::string> ignored = import_suricata(file, table);
  if (ignored.empty() || !notice) return;
  notice(fmt::format("{} is read as Suricata's; ignored: {}", printable(path), fmt::join(ignored, ", ")));
}

void apply_override(std::string_view text, const SettingTable& table, const Notice& notice) {
  const size_t equals = text.find('=');
  if (equals == std::string_view::npos)
    throw UsageError(fmt::format("--set {}: expected KEY=VALUE", printable(text)));
  const std::string_view key = trim(text.substr(0, equals));
  if (table.find(key) == nullptr && is_suricata_setting(key)) {
    if (!notice) return;
    std::vector<std::string_view> keys;
    keys.reserve(table.all().size());
    for (const Setting& setting : table.all()) keys.emplace_back(setting.key);
    const std::string_view nearest = nearest_spelling(key, keys);
    return notice(fmt::format("--set {} is ignored: only Suricata has it{}", printable(key),
                              nearest.empty() ? "" : fmt::format("; the nearest here is '{}'", nearest)));
  }
  try {
    table.set(key, trim(text.substr(equals + 1)));
  } catch (const Error& error) {
    throw UsageError(std::string("--set: ") + error.what());
  }
}

}  // namespace

void Config::declare(SettingTable& table) {
  table.list("interfaces", interfaces,
             "Interfaces to listen on (eth0), or pairs to bridge (eth0:eth1); as -i");
  table.text("queues", queues, "The NFQUEUE to serve (0), or a range of them (0:3); as -q");
  table.number(
      "workers", workers, 0, 256,
      "Inspecting threads; 0 is one for files and one a core, up to 16, when live. Each NFQUEUE has one");
  table.number("max-skipped-rules-percent", max_skipped_percent, 0, 100,
               "-T fails if a greater share of the rules is skipped, and a reload if that many more are");
  engine.declare(table);
  capture.declare(table);
  output.declare(table);
  archive.declare(table);
  netflow.declare(table);
  fleet.declare(table);
  web.declare(table);
  table.flag("stats.enabled", stats_enabled, "Write stats records");
  table.duration("stats.interval", stats_interval,
                 "Time between stats records when live; one is also written last");
  table.duration("health.interval", health_interval,
                 "How much traffic a warning of blindness is judged on; 0 for never");
  table.choice("logging.level", log_level, {"debug", "info", "warning", "error"},
               "The least that weir says about itself on standard error");
  table.flag("control.enabled", control_enabled, "Answer `weir status` and `weir reload` when live");
  table.text("control.socket", control_socket, "The Unix socket for that");
  table.text("control.group", control_group, "The group that may open it, beside root and weir's own user");
  table.flag("metrics.enabled", metrics_enabled, "Serve Prometheus metrics at /metrics when live");
  table.text("metrics.listen", metrics_listen, "The address and port for that; it has no authentication");
  table.text("run-as.user", user, "The user to become once capture has started, if started as root");
  table.text("run-as.group", group, "The group to become, if not that user's own");
}

Config load_config(const ConfigSource& source, const Notice& notice) {
  Config config;
  SettingTable table;
  config.declare(table);
  const std::string file =
      source.file.empty() && source.use_installed_file ? installed_config() : source.file;
  if (!file.empty()) apply_file(file, table, notice);
  for (const std::string& text : source.overrides) apply_override(text, table, notice);
  name_rules(source, config.engine.rules);
  return config;
}

}  // namespace weir::daemon
