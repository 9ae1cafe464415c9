// The commented config and the reference, both written from the settings' own declarations.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "weir/base/json.h"
#include "weir/base/text.h"
#include "weir/daemon/config.h"
#include "yaml_file.h"

namespace weir::daemon {
namespace {

std::string_view section_of(const Setting& setting) {
  const size_t dot = setting.key.find('.');
  return dot == std::string::npos ? "" : std::string_view(setting.key).substr(0, dot);
}

/// Keys without a section come first, and each section stands together where it first appears.
std::vector<Setting> settings_by_section(Config& config) {
  SettingTable table;
  config.declare(table);
  std::map<std::string, size_t> first_seen;
  std::vector<std::pair<std::vector<size_t>, const Setting*>> ranked;
  for (const Setting& setting : table.all()) {
    std::vector<size_t> rank;
    for (size_t dot = setting.key.find('.'); dot != std::string::npos; dot = setting.key.find('.', dot + 1)) {
      rank.push_back(first_seen.try_emplace(setting.key.substr(0, dot), first_seen.size()).first->second);
    }
    ranked.emplace_back(std::move(rank), &setting);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<Setting> sorted;
  sorted.reserve(ranked.size());
  for (const auto& entry : ranked) sorted.push_back(*entry.second);
  return sorted;
}

std::string as_sentence(const std::string& help) { return help.ends_with('.') ? help : help + "."; }

bool shows_its_values(const Setting& setting) {
  return setting.accepts.starts_with("one of") || (!setting.accepts.empty() && is_digit(setting.accepts[0]));
}

void append_comment(std::string& out, const std::string& indent, std::string_view text) {
  constexpr size_t kWidth = 108;
  std::string line = indent + "#";
  for (const std::string_view word : split(text, ' ')) {
    if (line.size() + word.size() >= kWidth) out += std::exchange(line, indent + "#") + "\n";
    line.append(" ").append(word);
  }
  out += line + "\n";
}

std::string yaml_value(const Setting& setting) {
  if (setting.shape != Setting::Shape::scalar) return setting.default_text;
  const bool is_plain = std::all_of(setting.default_text.begin(), setting.default_text.end(), [](char c) {
    return is_alpha(c) || is_digit(c) || c == '/' || c == '.' || c == '-' || c == '_';
  });
  if (is_plain && !setting.default_text.empty()) return setting.default_text;
  std::string quoted;
  JsonWriter(quoted).value(setting.default_text);
  return quoted;
}

std::string table_cell(std::string_view text) {
  std::string cell;
  for (const char c : text) cell += c == '|' ? "\\|" : c == '<' ? "&lt;" : std::string(1, c);
  return cell;
}

}  // namespace

std::string describe_config(Config config) {
  std::string& url = config.fleet.clickhouse.url;
  if (const size_t at = url.rfind('@'); at != std::string::npos) {
    const size_t start = url.find("://") < at ? url.find("://") + 3 : 0;
    url.replace(start, at - start, "***");
  }
  const rules::Settings& rules = config.engine.rules;
  std::string out;
  const auto line = [&](std::string_view key, std::string_view value) {
    out += fmt::format("{} = {}\n", printable(key), printable(value));
  };
  for (const Setting& setting : settings_by_section(config)) {
    if (setting.shape != Setting::Shape::map) line(setting.key, setting.default_text);
  }
  for (const auto& [name, value] : rules.address_groups) line("vars.address-groups." + name, value);
  for (const auto& [name, value] : rules.port_groups) line("vars.port-groups." + name, value);
  for (const auto& property : config.fleet.kafka.properties)
    line("fleet.kafka.properties." + property.first, "***");
  return out;
}

std::string config_template() {
  const std::map<std::string_view, std::string_view> examples{
      {"vars.address-groups", R"(HOME_NET: "[192.168.0.0/16,10.0.0.0/8,172.16.0.0/12]")"},
      {"vars.port-groups", R"(HTTP_PORTS: "80")"}};
  std::string out =
      "# weir's settings. Each is shown with its default: remove the # before one to change it.\n"
      "# The service needs `interfaces` or `queues`, and most networks need HOME_NET.\n"
      "# Check with `weir -T`. `weir reload` takes up rules, variables and policy; the rest needs a "
      "restart.\n";
  Config defaults;
  std::string open;  // the section of the line before
  for (const Setting& setting : settings_by_section(defaults)) {
    std::string indent;
    size_t start = 0;
    if (section_of(setting).empty() || !is_at_or_below(open, section_of(setting))) out += "\n";
    for (size_t dot = 0; (dot = setting.key.find('.', start)) != std::string::npos;
         start = dot + 1, indent += "  ") {
      if (is_at_or_below(open, setting.key.substr(0, dot))) continue;
      out += fmt::format("{}{}:\n", indent, setting.key.substr(start, dot - start));
    }
    open = setting.key.substr(0, start == 0 ? 0 : start - 1);
    const std::string name = setting.key.substr(start);
    append_comment(
        out, indent,
        as_sentence(setting.help) + (shows_its_values(setting) ? " (" + setting.accepts + ")" : ""));
    if (setting.shape != Setting::Shape::map) {
      out += fmt::format("{}#{}: {}\n", indent, name, yaml_value(setting));
      continue;
    }
    out += fmt::format("{}{}:\n", indent, name);
    if (examples.contains(setting.key)) out += fmt::format("{}  #{}\n", indent, examples.at(setting.key));
  }
  return out;
}

std::string config_reference() {
  Config defaults;
  std::string out = "| key | default | values | meaning |\n|---|---|---|---|\n";
  for (const Setting& setting : settings_by_section(defaults)) {
    const bool is_map = setting.shape == Setting::Shape::map;
    const bool is_unset = setting.default_text.empty() || setting.default_text == "[]";
    std::string_view values = setting.accepts;
    values = values.substr(0, values.find(" such as"));
    if (values.starts_with("one of ")) values.remove_prefix(7);
    out += fmt::format("| `{}{}` | {} | {} | {} |\n", setting.key, is_map ? ".NAME" : "",
                       is_unset ? "" : "`" + setting.default_text + "`", is_map ? "text" : table_cell(values),
                       table_cell(as_sentence(setting.help)));
  }
  return out;
}

}  // namespace weir::daemon
