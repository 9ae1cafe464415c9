#include "weir/base/settings.h"
#include "weir/capture/live.h"

namespace weir::capture {

void Settings::declare(SettingTable& table) {
  table.text("capture.bpf-filter", filter,
             "Inspect only what this BPF expression selects; inline, the rest passes");
  table.choice("capture.method", method, {"auto", "af-packet", "pcap"},
               "How to listen; auto takes AF_PACKET rings if every interface is Ethernet");
  table.choice("capture.fanout", fanout, {"hosts", "flows"},
               "What the kernel keeps on one worker; flows spreads more evenly, but parts FTP data and "
               "fragments from their connection");
  table.size("capture.ring-size", ring_size, "Kernel buffer of each worker, for each interface or queue",
             kMiB);
  table.flag("capture.promiscuous", promiscuous,
             "Also listen to frames for other hosts; a bridge always does");
  table.number("capture.replies-per-second", replies_per_second, 0, 10'000'000,
               "The most packets that one worker answers with resets or ICMP errors");
  table.number("capture.reject-mark", reject_mark, 1, UINT32_MAX,
               "The firewall mark by which an NFQUEUE knows weir's own resets and lets them pass");
}

}  // namespace weir::capture
