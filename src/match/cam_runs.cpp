// In padding and filler every position may be a candidate for several rows. Each period of such a run has the
// same anchors, so only the first is searched.

#include <algorithm>

#include "cam.h"

namespace weir::match {
namespace {

constexpr uint32_t kShortestRun = 56;

}  // namespace

CamSet::Run CamSet::next_run(Bytes text, uint32_t begin) {
  const uint8_t* const bytes = text.data();
  const uint32_t size = text.size();
  const auto differs = [&](size_t at, size_t period) {
    return load_le<uint64_t>(bytes + at) ^ load_le<uint64_t>(bytes + at + period);
  };
  for (size_t at = begin; at + kRunPeriod + 16 <= size; at += kBlock) {
    if ((differs(at, kRunPeriod) | differs(at + 8, kRunPeriod)) != 0) [[likely]]
      continue;
    uint32_t period = 1;
    while (kRunPeriod % period != 0 || (differs(at, period) | differs(at + 8, period)) != 0) ++period;
    size_t low = at;
    while (low >= size_t{begin} + 8 && differs(low - 8, period) == 0) low -= 8;
    size_t high = at + 16;
    while (high + period + 8 <= size && differs(high, period) == 0) high += 8;
    if (high + period - low >= kShortestRun) {
      return {static_cast<uint32_t>(low), static_cast<uint32_t>(high + period), period};
    }
  }
  return {size, size, 0};
}

void CamSet::scan(Bytes text, size_t from, Matches& out) const {
  if (from >= text.size() || rows_.owners.empty()) return;
  for (uint32_t begin = first_position(from);;) {
    const Run run = next_run(text, begin);
    const TextRange before{begin, run.begin};
    const TextRange searched{begin,
                             run.period == 0 ? run.end : run.begin + run.period + uint32_t{kAnchorWidth - 1}};
    find_anchors(text, {&searched, 1}, [&](std::span<const AnchorHit> hits) {
      confirm(text, from, before, hits, out);
      for (size_t i = 0; run.period != 0 && i < hits.size(); ++i) {
        if (hits[i].start - run.begin < run.period) repeat(text, from, run, hits[i], out);
      }
    });
    if (run.period == 0) return;
    begin = run.end - (kAnchorWidth - 1);
  }
}

void CamSet::repeat(Bytes text, size_t from, Run run, AnchorHit hit, Matches& out) const {
  const CamRows::Owner& owner = rows_.owners[hit.row];
  const size_t tail = owner.length - owner.anchor;
  const TextRange starts{run.begin, static_cast<uint32_t>(run.end - (kAnchorWidth - 1))};
  for (; hit.start < starts.end; hit.start += run.period) {
    const size_t known = out.size();
    confirm(text, from, starts, {&hit, 1}, out);
    const size_t end = hit.start + tail;
    if (hit.start < run.begin + owner.anchor || end <= from || end >= run.end) continue;

    // The whole literal lies in the run, so it fares alike in the next `more` periods.
    const uint32_t more = std::min<uint32_t>(run.end - end, starts.end - 1 - hit.start) / run.period;
    const uint32_t stride = thin_runs_ ? Settings::kThinnedGap / run.period : 1;
    for (size_t n = known, ids_end = out.size(); n < ids_end; ++n) {
      const Match first = out[n];
      for (uint32_t periods = 0; periods < more;) {
        periods = std::min(periods + stride, more);
        out.push_back({first.id, first.end + periods * run.period});
      }
    }
    hit.start += more * run.period;
  }
}

}  // namespace weir::match
