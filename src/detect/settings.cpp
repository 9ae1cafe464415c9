#include "weir/detect/settings.h"

#include "weir/base/settings.h"

namespace weir::detect {

void Settings::declare(SettingTable& table) {
  table.size("detect.stream-window", stream_window,
             "How much earlier stream data a payload rule sees with each new segment", kKiB);
  table.size("detect.body-window", body_window,
             "How much earlier text a body rule sees with each new piece; at most 32KiB in a gzip body",
             kKiB);
  table.number("detect.inspection-recursion-limit", step_limit, 100, 100'000'000,
               "Steps that one rule may take on one buffer");
  table.number("pcre.match-limit", pcre_match_limit, 100, 1'000'000'000,
               "Backtracking that one regular expression search may do");
  table.number("packet-alert-max", alerts_per_packet, 1, 65535, "Alerts logged for one packet");
  table.flag(
      "detect.prefilter", prefilter,
      "Try a rule only where its literals occur; off is slow, gives the same alerts, and is for testing");
  table.flag("detect.profile", profile, "Time every rule evaluation, rather than a sample");
}

}  // namespace weir::detect
