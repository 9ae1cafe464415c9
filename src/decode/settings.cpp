#include "weir/base/settings.h"

#include <charconv>

#include "weir/decode/decoder.h"

namespace weir::decode {
namespace {

bool parse_ports(const std::vector<std::string>& values, std::vector<uint16_t>& ports) {
  std::vector<uint16_t> parsed;
  for (const std::string& value : values) {
    const char* end = value.data() + value.size();
    const auto result = std::from_chars(value.data(), end, parsed.emplace_back());
    if (result.ec != std::errc{} || result.ptr != end) return false;
  }
  ports = std::move(parsed);
  return true;
}

void declare_tunnel(SettingTable& table, const std::string& key, const std::string& name, UdpTunnel& tunnel) {
  table.flag(key + ".enabled", tunnel.enabled, "Inspect what " + name + " carries.");
  std::string now;
  for (const uint16_t port : tunnel.ports) now += (now.empty() ? "" : ",") + std::to_string(port);
  table.add({.key = key + ".ports",
             .help = "The UDP ports of " + name + ".",
             .accepts = "a list of port numbers",
             .default_text = now,
             .shape = Setting::Shape::list,
             .assign = [&tunnel](std::string_view, const std::vector<std::string>& values) {
               return parse_ports(values, tunnel.ports);
             }});
}

}  // namespace

void Settings::declare(SettingTable& table) {
  table.number("decoder.max-tunnels", max_tunnels, 0, 32,
               "How many tunnels, one inside another, are opened.");
  declare_tunnel(table, "decoder.vxlan", "VXLAN", vxlan);
  declare_tunnel(table, "decoder.geneve", "Geneve", geneve);
  declare_tunnel(table, "decoder.teredo", "Teredo", teredo);
}

}  // namespace weir::decode
