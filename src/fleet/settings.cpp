#include "weir/fleet/settings.h"

#include "password.h"
#include "weir/base/file.h"

namespace weir::fleet {

void Settings::declare(SettingTable& table) {
  table.list("fleet.kafka.brokers", kafka.brokers, "Send EVE records to these Kafka brokers, each HOST:PORT");
  table.text("fleet.kafka.topic", kafka.topic, "The topic");
  table.flag("fleet.kafka.tls", kafka.tls, "Use TLS, and check the brokers' certificates and names");
  table.text("fleet.kafka.ca-file", kafka.ca_file, "The authorities to trust; the system's, if empty");
  table.text("fleet.kafka.certificate-file", kafka.certificate_file, "This sensor's certificate, in PEM");
  table.text("fleet.kafka.key-file", kafka.key_file, "That certificate's private key, in PEM");
  table.choice("fleet.kafka.sasl", kafka.sasl, {"none", "plain", "scram-sha-256", "scram-sha-512"},
               "The SASL mechanism");
  table.text("fleet.kafka.username", kafka.username, "The SASL user");
  table.text("fleet.kafka.password-file", kafka.password_file,
             "A file whose first line is the SASL password");
  table.map("fleet.kafka.properties", kafka.properties, "Any librdkafka property, applied last");

  table.text("fleet.clickhouse.url", clickhouse.url,
             "Send flows, alerts and events to ClickHouse at http[s]://[USER@]HOST[:PORT][/DATABASE]");
  table.text("fleet.clickhouse.password-file", clickhouse.password_file,
             "A file whose first line is the password");
  table.text("fleet.clickhouse.ca-file", clickhouse.ca_file,
             "The authorities to trust; the system's, if empty");
  table.flag("fleet.clickhouse.events", clickhouse.events, "Fill the table of EVE records too");

  table.text("fleet.spool.directory", spool.directory,
             "Where events wait for delivery; beside the default archive, if empty");
  table.size("fleet.spool.size", spool.size, "The most that waits for each server; the oldest goes first",
             kMiB);
  table.duration("fleet.spool.flush-interval", spool.flush_interval,
                 "How long events gather into one delivery");
  table.duration("fleet.spool.drain-time", spool.drain_time, "How long a stopping sensor waits for a server");
}

std::string read_password(const std::string& path) {
  const std::string text = read_text_file(path);
  return text.substr(0, text.find('\n'));
}

}  // namespace weir::fleet
