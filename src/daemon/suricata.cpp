#include "suricata.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <map>
#include <set>

#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/output/settings.h"

namespace weir::daemon {
namespace {

using Entries = std::vector<YamlEntry>;

bool is_in_any(std::string_view key, std::string_view sections) {
  const std::vector<std::string_view> names = split(sections, ' ');
  return std::any_of(names.begin(), names.end(),
                     [key](std::string_view name) { return is_at_or_below(key, name); });
}

/// Suricata's limits fit its own engine. Taken over, they would only blind this one.
bool is_suricata_tuning(std::string_view key) {
  return is_in_any(key,
                   "app-layer.protocols.http.libhtp detect logging pcre stream.reassembly unix-command") ||
         key.ends_with(".memcap");
}

/// The items of a sequence, each with keys relative to itself.
std::vector<Entries> items_of(const Entries& entries, std::string_view sequence) {
  std::vector<Entries> items;
  std::string current;
  for (const YamlEntry& entry : entries) {
    if (entry.key == sequence) {
      for (const std::string& value : entry.values)
        items.push_back({{"", entry.place, YamlEntry::Kind::scalar, {value}}});
    } else if (is_at_or_below(entry.key, sequence)) {
      const size_t end = std::min(entry.key.find('.', sequence.size() + 1), entry.key.size());
      if (std::exchange(current, entry.key.substr(0, end)) != entry.key.substr(0, end)) items.emplace_back();
      items.back().push_back(entry);
      items.back().back().key.erase(0, end + 1);
    }
  }
  return items;
}

std::string value_of(const Entries& item, std::string_view key) {
  const auto found =
      std::find_if(item.rbegin(), item.rend(), [key](const YamlEntry& e) { return e.key == key; });
  return found == item.rend() || found->values.empty() ? "" : found->values.front();
}

/// "fast" for an item that is "- fast" or "- fast: ...".
std::string name_of_item(const Entries& item) {
  const YamlEntry& first = item.front();
  return first.key.empty() ? value_of(item, "") : first.key.substr(0, first.key.find('.'));
}

bool is_yes(std::string_view text) { return is_in_any(to_lower(text), "yes true on 1"); }

class SuricataImport {
 public:
  explicit SuricataImport(const SettingTable& table) : table_(table) {}

  std::vector<std::string> run(const Entries& entries) {
    for (YamlEntry entry : entries) {
      // Tunnels' ports are given as variables.
      if (entry.key.starts_with("decoder.") && entry.values.size() == 1 && entry.values[0].starts_with('$')) {
        const std::string ports = value_of(entries, "vars.port-groups." + entry.values[0].substr(1));
        if (!ports.empty()) entry.values[0] = ports;
      }
      if (!is_in_any(entry.key, "outputs af-packet pcap suricata-version")) take(entry);
    }
    take_outputs(items_of(entries, "outputs"));
    const bool has_af_packet = take_interfaces(items_of(entries, "af-packet"), "af-packet");
    const std::vector<Entries> pcap = items_of(entries, "pcap");
    if (!has_af_packet) take_interfaces(pcap, "pcap");
    if (has_af_packet && !pcap.empty()) ignored_.insert("pcap");
    return summarise();
  }

 private:
  void take(const YamlEntry& entry) {
    if (entry.kind == YamlEntry::Kind::empty) return;
    if (table_.find(entry.key) == nullptr || is_suricata_tuning(entry.key)) {
      ignored_.insert(entry.key);
      return;
    }
    // Suricata goes on without these.
    if (is_in_any(entry.key, "classification-file reference-config-file threshold-file") &&
        entry.values.size() == 1 && ::access(entry.values[0].c_str(), F_OK) != 0 && errno == ENOENT) {
      ignored_.insert(entry.key + " (no such file)");
      return;
    }
    try {
      apply_entry(entry, table_);
      taken_.insert(entry.key);
    } catch (const Error&) {  // Suricata has values, such as "auto", that weir has not
      if (is_in_any(entry.key, "vars rule-files default-rule-path default-log-dir")) throw;
      ignored_.insert(fmt::format("{}={}", entry.key, fmt::join(entry.values, ",")));
    }
  }

  void take_as(YamlEntry entry, std::string key) {
    entry.key = std::move(key);
    take(entry);
  }

  void take_outputs(const std::vector<Entries>& outputs) {
    if (outputs.empty()) return;
    std::map<std::string, bool> is_taken{{"fast", false}, {"eve-log", false}};
    for (const Entries& output : outputs) {
      const std::string name = name_of_item(output);
      if (!is_yes(value_of(output, name + ".enabled"))) continue;
      const auto known = is_taken.find(name);
      if (known == is_taken.end() || std::exchange(known->second, true)) {
        ignored_.insert("outputs." + name + (known == is_taken.end() ? "" : " (a second one)"));
        continue;
      }
      for (const YamlEntry& entry : output) {
        if (is_at_or_below(entry.key, "eve-log.types")) continue;
        const bool is_syslog = is_in_any(entry.key, "eve-log.identity eve-log.facility eve-log.level");
        take_as(entry, is_syslog ? "outputs.syslog" + entry.key.substr(name.size()) : "outputs." + entry.key);
      }
      if (name == "eve-log") take_eve_types(items_of(output, "eve-log.types"));
    }
    for (const auto& [name, taken] : is_taken)
      table_.set("outputs." + name + ".enabled", taken ? "yes" : "no");
  }

  void take_eve_types(const std::vector<Entries>& types) {
    if (types.empty()) return;
    const std::vector<std::string> known = output::EveSettings().types;
    std::vector<std::string> wanted;
    for (const Entries& type : types) {
      const std::string name = name_of_item(type);
      const std::string enabled = value_of(type, name + ".enabled");
      if (!enabled.empty() && !is_yes(enabled)) continue;
      const std::string ours = name == "files" ? "fileinfo" : name;
      if (std::find(known.begin(), known.end(), ours) == known.end()) {
        ignored_.insert("outputs.eve-log.types." + name);
        continue;
      }
      wanted.push_back(ours);
      taken_.insert({"outputs.eve-log." + name, "outputs.eve-log.types"});
      for (const YamlEntry& option : type) {
        const bool is_implied = option.key.empty() || option.key == name + ".enabled" ||
                                (option.key == name + ".extended" && is_yes(value_of(type, option.key)));
        if (!is_implied) take_as(option, "outputs.eve-log." + option.key);
      }
    }
    table_.set_list("outputs.eve-log.types", wanted);
  }

  bool take_interfaces(const std::vector<Entries>& items, const std::string& section) {
    std::vector<std::string> interfaces;
    std::set<std::string> filters;
    for (const Entries& item : items) {
      const std::string name = value_of(item, "interface");
      const std::string peer = value_of(item, "copy-mode") == "ips" ? value_of(item, "copy-iface") : "";
      for (const YamlEntry& entry : item) {
        const bool is_used = is_in_any(entry.key, "interface bpf-filter") ||
                             (!peer.empty() && is_in_any(entry.key, "copy-mode copy-iface"));
        if (!is_used) ignored_.insert(section + "." + entry.key);
      }
      const std::string filter = value_of(item, "bpf-filter");
      if (name == "default" && !filter.empty()) table_.set("capture.bpf-filter", filter);
      if (name.empty() || name == "default") continue;
      filters.insert(filter);
      // Suricata lists a bridge once from each side.
      if (std::count(interfaces.begin(), interfaces.end(), fmt::format("{}:{}", peer, name)) != 0) continue;
      interfaces.push_back(peer.empty() ? name : fmt::format("{}:{}", name, peer));
    }
    if (interfaces.empty()) return false;
    taken_.insert(section + ".interface");
    table_.set_list("interfaces", interfaces);
    if (filters.size() > 1) {
      ignored_.insert(section + ".bpf-filter (it differs between interfaces)");
    } else if (!filters.begin()->empty()) {
      table_.set("capture.bpf-filter", *filters.begin());
    }
    return true;
  }

  /// The widest section of an ignored key of which nothing was taken.
  std::string_view shorten(std::string_view key) const {
    if (key.find_first_of("= ") != std::string_view::npos) return key;
    for (size_t end = key.find('.'); end != std::string_view::npos; end = key.find('.', end + 1)) {
      const auto is_inside = [&](const std::string& taken) {
        return is_at_or_below(taken, key.substr(0, end));
      };
      if (std::none_of(taken_.begin(), taken_.end(), is_inside)) return key.substr(0, end);
    }
    return key;
  }

  /// Keys of one section go together: "defrag.{memcap,prealloc}".
  std::vector<std::string> summarise() const {
    std::map<std::string_view, std::set<std::string_view>> sections;
    for (const std::string& ignored : ignored_) {
      const std::string_view key = shorten(ignored);
      const size_t dot = key.rfind('.', key.find_first_of("= "));
      const size_t start = dot == std::string_view::npos ? 0 : dot + 1;
      sections[key.substr(0, start)].insert(key.substr(start));
    }
    std::vector<std::string> names;
    for (const auto& [section, keys] : sections) {
      const bool is_plain = section.empty() || keys.size() == 1;
      names.push_back(printable(is_plain ? fmt::format("{}{}", section, fmt::join(keys, ", "))
                                         : fmt::format("{}{{{}}}", section, fmt::join(keys, ","))));
    }
    return names;
  }

  const SettingTable& table_;
  std::set<std::string> taken_{"outputs.enabled"};
  std::set<std::string> ignored_;
};

}  // namespace

bool is_suricata_config(const YamlFile& file) {
  return file.has_version_directive ||
         std::any_of(file.entries.begin(), file.entries.end(), [](const YamlEntry& e) {
           return is_in_any(e.key, "suricata-version outputs.0 af-packet pcap");
         });
}

bool is_suricata_setting(std::string_view key) {
  return is_suricata_tuning(key) || key.ends_with(".prealloc") || key.ends_with(".hash-size") ||
         key.ends_with("-policy") ||
         is_in_any(
             key,
             "action-order af-packet af-xdp app-layer asn1-max-frames coredump datasets.defaults decoder "
             "default-packet-size defrag dpdk engine-analysis flow-timeouts flow.emergency-recovery "
             "flow.managers flow.recyclers host host-mode host-os-policy ippair legacy livedev luajit "
             "magic-file max-pending-packets mpm-algo netmap nflog nfq packet-alert-max pcap pcap-file "
             "pfring plugins profiling runmode security spm-algo stream.async-oneside stream.bypass "
             "stream.drop-invalid stream.inline stream.liberal-timestamps stream.max-syn-queued "
             "stream.max-synack-queued stream.prealloc-sessions threading vlan");
}

std::vector<std::string> import_suricata(const YamlFile& file, const SettingTable& table) {
  return SuricataImport(table).run(file.entries);
}

}  // namespace weir::daemon
