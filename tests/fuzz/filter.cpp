// The filter language, and the times and keys that go with it.
#include "weir/archive/filter.h"

#include "fuzz.h"
#include "weir/archive/results.h"

namespace weir::fuzz {

std::vector<std::string> seeds() {
  return {"src net 10.4.0.0/16 and dst port 445",
          "not (proto tcp and flags SA) || ip in [ 2001:db8::/32, 10.0.0.1 ] # why\n",
          "src and dst port in [ 80 0x1bb ] and bytes >= 1k and net 10.4 255.255.0.0",
          "icmp-type 8 or sid != 5 or in if 3 or next ip 10.0.0.1-10.0.0.9 or flags > 2",
          "2024-05-06T07:08:09.5+02:00",
          "36h",
          "@1714979289",
          "srcip4/24,srcip6/48,dstport,as"};
}

void run(Bytes input) {
  const std::string_view text = as_text(input);
  try {
    const archive::Filter filter = archive::parse_filter(text);
    const archive::Filter spaced = archive::parse_filter("\t" + std::string(text) + "\n");
    require(matches(filter, {}) == matches(spaced, {}), "space around a filter means nothing");
  } catch (const archive::FilterError& error) {
    require(error.offset + error.length <= text.size(), "the caret is inside the filter");
    require(std::string_view(error.what()).find('\x1b') == std::string_view::npos,
            "no escape reaches a terminal");
  }
  try {
    archive::parse_time(text, from_micros(0));
  } catch (const UsageError&) {
  }
  try {
    require(!archive::parse_keys(text).empty(), "a grouping has a key");
  } catch (const UsageError&) {
  }
}

}  // namespace weir::fuzz
