#include "weir/base/settings.h"

#include "weir/rules/rule_set.h"

namespace weir::rules {

void Settings::declare(SettingTable& table) {
  table.list("rule-files", files, "Rule files, folders of *.rules, and globs");
  table.text("default-rule-path", directory,
             "Where rule-files are sought first, and where updates are installed");
  table.map("vars.address-groups", address_groups, "Address variables, such as HOME_NET");
  table.map("vars.port-groups", port_groups, "Port variables, such as HTTP_PORTS");
  table.text("classification-file", classification_file,
             "Classes, besides the standard ones and those beside the rules");
  table.text("reference-config-file", reference_file, "Reference prefixes, besides those beside the rules");
  table.text("threshold-file", threshold_file, "Thresholds and suppressions, besides those beside the rules");

  table.list("policy.enable", policy.enable,
             "Commented-out rules to load: a sid, class:NAME, file:GLOB or metadata:KEY=VALUE");
  table.list("policy.disable", policy.disable, "Rules to leave out");
  table.list("policy.drop", policy.drop, "Alert rules to turn to drop; a noalert rule never is");
  table.list("policy.suppress", policy.suppress,
             "Rules to silence, everywhere or 'from', 'to' or for a 'host': 2001219 from 10.0.0.5");

  table.text("datasets.directory", dataset_directory, "Where datasets keep their save and state files");
  table.size("datasets.defaults.memcap", dataset_memory, "The most memory for one dataset", kKiB);
  table.flag("datasets.rules.allow-write", datasets_may_write, "Whether rules may save datasets");
  table.flag("datasets.rules.allow-absolute-filenames", datasets_may_be_anywhere,
             "Whether rules may name files outside the rule and dataset folders");
  table.text("reputation-categories-file", reputation_categories_file,
             "The categories of iprep: number,name,description");
  table.text("default-reputation-path", reputation_directory, "Where reputation-files are");
  table.list("reputation-files", reputation_files, "The scores of iprep: address,category,score");

  table.list("rule-update.sources", update_sources, "What `weir rules update` fetches: URL, or NAME=URL");
  table.size("rule-update.size-limit", update_size_limit, "The most that one source may hold, unpacked",
             kKiB);
  table.duration("rule-update.timeout", update_timeout, "The longest that one download may take");
}

}  // namespace weir::rules
