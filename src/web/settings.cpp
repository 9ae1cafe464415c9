#include "weir/web/server.h"

namespace weir::web {

void Settings::declare(SettingTable& table) {
  table.flag("web.enabled", enabled, "Serve the console from the daemon");
  table.text("web.listen", listen, "The console's address; any but loopback needs a token");
  table.text("web.token-file", token_file, "A file whose first line is the token that the API asks for");
  table.list("web.hosts", hosts,
             "Host names by which the console is reached, besides localhost and addresses");
  table.text("web.geoip-database", geoip_database, "A MaxMind-format database of countries or cities");
  table.duration("web.timeout", timeout, "How long a query may run");
  table.number("web.max-groups", max_groups, 1000, 1'000'000'000,
               "The groups or contacts that a query may hold");
}

}  // namespace weir::web
