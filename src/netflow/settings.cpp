#include "weir/netflow/settings.h"

namespace weir::netflow {
namespace {

/// A list whose items T::parse reads.
template <typename T>
void declare_parsed_list(SettingTable& table, std::string key, std::vector<T>& variable, std::string accepts,
                         std::string help) {
  table.add({std::move(key), std::move(help), std::move(accepts), "[]", Setting::Shape::list,
             [&variable](std::string_view, const std::vector<std::string>& values) {
               std::vector<T> items;
               for (const std::string& value : values) {
                 const auto item = T::parse(value);
                 if (!item) return false;
                 items.push_back(*item);
               }
               variable = std::move(items);
               return true;
             }});
}

}  // namespace

void CollectSettings::declare(SettingTable& table) {
  declare_parsed_list(table, "netflow.collect.listen", listen, "addresses with ports, such as 0.0.0.0:2055",
                      "Where to receive NetFlow and IPFIX over UDP");
  declare_parsed_list(table, "netflow.collect.allow", allow, "addresses or networks, such as 10.0.0.0/8",
                      "The exporters to accept; all, if empty");
  table.text("netflow.collect.state-file", state_file,
             "Where templates are kept across restarts; netflow.state in the archive, if empty");
  table.flag("netflow.collect.apply-sampling", apply_sampling,
             "Multiply packets and bytes by the sampling rate");
  table.flag("netflow.collect.reverse-flows", reverse_flows,
             "Store the reverse direction of a two-way record as a flow of its own");
  table.size("netflow.collect.template-memory", template_memory, "Memory for templates and exporters", kMiB);
  table.duration("netflow.collect.template-lifetime", template_lifetime,
                 "How long a template lasts unless it is sent again; 0 for ever");
  table.size("netflow.collect.waiting-memory", waiting_memory, "Memory for data that waits for its template");
  table.duration("netflow.collect.waiting-time", waiting_time, "How long data waits for its template");
  table.size("netflow.collect.receive-buffer", receive_buffer, "The kernel's buffer for each socket",
             64 * kKiB);
}

void ExportSettings::declare(SettingTable& table) {
  declare_parsed_list(table, "netflow.export.to", to, "addresses with ports, such as 192.0.2.1:4739",
                      "The collectors that get weir's own flows over UDP");
  table.choice("netflow.export.format", format, {"ipfix", "v9"}, "The protocol of exported flows");
  table.number("netflow.export.domain", domain, 0, UINT32_MAX, "The observation domain, or v9's source id");
  table.number("netflow.export.datagram-size", datagram_size, 256, 65000,
               "The most UDP payload in a datagram");
  table.duration("netflow.export.template-interval", template_interval, "How often templates are sent again");
  table.number("netflow.export.template-datagrams", template_datagrams, 1, UINT32_MAX,
               "After how many datagrams templates are sent again");
  table.number("netflow.export.file-rate", file_rate, 0, 1'000'000,
               "The most datagrams a second when reading capture files; 0 for no limit");
}

}  // namespace weir::netflow
