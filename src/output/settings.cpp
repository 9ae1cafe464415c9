#include "weir/output/settings.h"

#include <algorithm>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

void declare_destination(SettingTable& table, const std::string& key, Destination& destination,
                         std::string_view what) {
  table.flag(key + ".enabled", destination.enabled, "Write " + std::string(what));
  table.choice(key + ".filetype", destination.type,
               {"regular", "stdout", "syslog", "unix_stream", "unix_dgram"}, "Where the lines go");
  table.text(key + ".filename", destination.filename,
             "The file or socket, below the log folder unless absolute");
}

/// A misspelt type would silently turn its records off, so the list takes known names only.
void declare_types(SettingTable& table, std::vector<std::string>& types) {
  SettingTable plain;
  plain.list("outputs.eve-log.types", types, "The record types to write");
  Setting setting = plain.all().front();
  setting.assign = [&types](std::string_view, const std::vector<std::string>& values) {
    const std::vector<std::string> known = EveSettings().types;
    const std::vector<std::string_view> names(known.begin(), known.end());
    for (const std::string& value : values) {
      if (std::find(known.begin(), known.end(), value) != known.end()) continue;
      const std::string nearest(nearest_spelling(value, names));
      throw Error("outputs.eve-log.types: unknown record type '" + printable(value) + "'" +
                  (nearest.empty() ? "" : "; did you mean '" + nearest + "'?"));
    }
    types = values;
    return true;
  };
  table.add(std::move(setting));
}

}  // namespace

void Settings::declare(SettingTable& table) {
  table.text("default-log-dir", directory, "The log folder");
  table.text("sensor-name", sensor_name, "This sensor's name, written as \"host\" in each EVE record");

  declare_destination(table, "outputs.eve-log", eve_log, "EVE JSON records");
  declare_types(table, eve.types);
  table.flag("outputs.eve-log.community-id", eve.community_id, "Add the flow's Community ID");
  table.number("outputs.eve-log.community-id-seed", eve.community_id_seed, 0, UINT16_MAX,
               "The seed of the Community ID; the same on every tool that is compared");
  table.flag("outputs.eve-log.ethernet", eve.ethernet, "Add MAC addresses");
  table.flag("outputs.eve-log.alert.metadata", eve.metadata, "Add the rule's metadata to alerts");
  table.flag("outputs.eve-log.alert.rule", eve.rule, "Add the rule's text to alerts");
  table.flag("outputs.eve-log.alert.references", eve.references, "Add the rule's references to alerts");
  table.flag("outputs.eve-log.alert.evidence", eve.evidence,
             "Add the matched bytes and their neighbours, after decoding and inflating");
  table.flag("outputs.eve-log.alert.payload", eve.payload, "Add the payload to alerts, in base64");
  table.flag("outputs.eve-log.alert.payload-printable", eve.payload_printable,
             "Add the payload to alerts as text, with dots for other bytes");
  table.size("outputs.eve-log.alert.payload-buffer-size", eve.payload_size, "The most payload in one alert");
  table.flag("outputs.eve-log.alert.packet", eve.packet, "Add the frame to alerts, in base64");

  declare_destination(table, "outputs.fast", fast_log, "one line of text for each alert");

  table.flag("outputs.pcap-log.enabled", pcap_log.enabled, "Save the packets around alerts as pcapng");
  table.text("outputs.pcap-log.filename", pcap_log.filename,
             "The file, below the log folder unless absolute");

  table.text("outputs.syslog.socket", syslog.socket, "The system logger's datagram socket");
  table.text("outputs.syslog.identity", syslog.identity, "The program name in syslog messages");
  table.choice("outputs.syslog.facility", syslog.facility,
               {"kern",   "user",   "mail",     "daemon", "auth",   "syslog", "lpr",    "news",
                "uucp",   "cron",   "authpriv", "ftp",    "ntp",    "audit",  "alert",  "clock",
                "local0", "local1", "local2",   "local3", "local4", "local5", "local6", "local7"},
               "The facility of syslog messages");
  table.choice("outputs.syslog.level", syslog.level,
               {"emergency", "alert", "critical", "error", "warning", "notice", "info", "debug"},
               "The level of syslog messages");

  table.size("outputs.rotate.size", rotation.size, "Start a new log file at this size; 0 for never");
  table.duration("outputs.rotate.age", rotation.age, "Start a new log file at this age; 0 for never");
  table.size("outputs.rotate.disk-budget", rotation.disk_budget,
             "Delete the oldest rotated logs to keep all logs under this size; 0 for no limit");
  table.size("outputs.queue-size", queue_size, "Records that may wait for a slow disk when live", kMiB);
}

}  // namespace weir::output
