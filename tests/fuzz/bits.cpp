// The first line is a list of patterns, and the rest a frame for both engines and the monitor.
#include <algorithm>

#include "fuzz.h"
#include "weir/base/error.h"
#include "weir/bitstream/monitor.h"
#include "weir/bitstream/stream.h"

namespace weir::fuzz {

std::vector<std::string> seeds() {
  return {"\"0111 1110 ?? 01\", offset 3, depth 90, errors 1\n~~abcdefghijkl\x88\xb5~\x10",
          "0x6162, |63 6?|, 0x656667, errors 2; 000 # zeros\nabcdefghijkl\x81\x01xx\x01\x01\xaa\xaa\x03xyzzy",
          "alert ether any any -> any any (bits:\"0x7E\"; sid:1;)\n~"};
}

void run(Bytes input) {
  using namespace bitstream;
  const std::string_view list = as_text(input).substr(0, std::min<size_t>(200, as_text(input).find('\n')));
  const Bytes frame = input.subspan(list.size(), std::min<size_t>(600, input.size() - list.size()));

  CounterRegistry counters;
  Monitor monitor({});
  Tap tap(monitor, counters);
  for (const uint16_t link : {1, 9, 104, 113, 127, 276}) {
    static_cast<void>(tap.observe({.bytes = frame, .link = LinkType{link}}, false));
  }

  std::vector<Pattern> patterns;
  try {
    patterns = parse_pattern_list(list);
  } catch (const Error&) {
    return;
  }
  size_t expected = 0;
  for (const Pattern& pattern : patterns) {
    require(parse_pattern(pattern.argument()) == pattern, "a pattern reads back");
    for (size_t at = 0; at < frame.size() * 8; ++at) expected += pattern.matches_at(frame, at);
  }
  for (const auto engine : {PatternSet::Engine::bit_parallel, PatternSet::Engine::ac_bmhs_co}) {
    size_t found = 0;
    PatternSet(patterns, engine).scan(frame, [&](uint32_t /*pattern*/, size_t /*at*/) { ++found; });
    require(found == expected, "an engine finds every match once");
  }
}

}  // namespace weir::fuzz
