// COIN over the CAM engine. The paper's three cases are applied to a literal's 16-byte anchor, so they do not
// depend on how long literals are. An anchor that crosses a back-reference's left edge (prefix) or right edge
// (suffix) is found by scanning the edges; one wholly inside (inclusion) is copied from the referred text.
// Every anchor, copied or found, is then confirmed in its own place, so the rest of a literal may lie
// anywhere.

#include "coin.h"

#include <algorithm>

#include "weir/match/inflate.h"

namespace weir::match {
namespace {

constexpr uint32_t kEdge = kAnchorWidth - 1;
/// What one copy costs, in bytes scanned.
constexpr uint32_t kLeastSkip = 48;
/// Putting a piece's anchors in order costs about as much as scanning one part in so many.
constexpr size_t kLeastSkippedPart = 16;
constexpr uint32_t kLongRun = 512;
constexpr unsigned kCellShift = 7;

/// Splits the text from `begin` into ranges to scan and copies, and returns the bytes left out.
size_t plan_skips(const Tokens& tokens, uint32_t begin, uint32_t size, CoinWorkspace& work) {
  work.scanned.clear();
  work.copies.clear();
  size_t skipped = 0;
  uint32_t at = begin;
  for (const BackReference& reference : tokens.references) {
    // A plain scan answers a long run at once.
    if (reference.length > kLongRun && kRunPeriod % reference.distance == 0) return 0;
    // Anchors are known only from `begin` on.
    const uint32_t first = std::max(reference.at, begin + reference.distance);
    const uint32_t stop = at + (first + kEdge - at + kBlock - 1) / kBlock * kBlock;
    const uint32_t end = reference.at + reference.length;
    if (end < stop + kEdge + kLeastSkip) continue;
    work.scanned.push_back({at, stop});
    at = end - kEdge;
    work.copies.push_back({stop - kEdge, at, reference.distance});
    skipped += at - stop;
  }
  work.scanned.push_back({at, size});
  return skipped;
}

/// A counting sort by cell, which leaves little for the comparison sort to do.
void sort_by_start(CoinWorkspace& work, uint32_t size) {
  work.cells.assign((size >> kCellShift) + 2, 0);
  for (const AnchorHit hit : work.found) ++work.cells[(hit.start >> kCellShift) + 1];
  for (size_t i = 1; i < work.cells.size(); ++i) work.cells[i] += work.cells[i - 1];
  work.sorted.resize(work.found.size());
  for (const AnchorHit hit : work.found) work.sorted[work.cells[hit.start >> kCellShift]++] = hit;

  const auto earlier = [](AnchorHit a, AnchorHit b) { return a.start < b.start; };
  for (auto hit = work.sorted.begin(); hit != work.sorted.end();) {
    hit = std::is_sorted_until(hit, work.sorted.end(), earlier);
    if (hit == work.sorted.end()) break;
    const size_t cell = hit->start >> kCellShift;
    hit = work.sorted.begin() + work.cells[cell];
    std::sort(work.sorted.begin() + (cell == 0 ? 0 : work.cells[cell - 1]), hit, earlier);
  }
}

size_t first_at_or_after(const std::vector<AnchorHit>& hits, uint32_t start) {
  size_t low = 0;
  size_t count = hits.size();
  for (; count > 1; count -= count / 2) low += hits[low + count / 2 - 1].start < start ? count / 2 : 0;
  return low + (count == 1 && hits[low].start < start);
}

/// Leaves in `found` the scanned anchors and the copied ones, in order.
void copy_inclusions(CoinWorkspace& work) {
  std::vector<AnchorHit>& all = work.found;
  all.clear();
  auto next = work.sorted.begin();
  for (const CoinWorkspace::Copy& copy : work.copies) {
    for (; next != work.sorted.end() && next->start < copy.end; ++next) {
      if (next->start < copy.begin) all.push_back(*next);
    }
    // A back-reference that overlaps itself copies what this loop has just added.
    for (size_t i = first_at_or_after(all, copy.begin - copy.distance);
         i < all.size() && all[i].start + copy.distance < copy.end; ++i) {
      all.push_back({all[i].start + copy.distance, all[i].row});
    }
  }
  all.insert(all.end(), next, work.sorted.end());
}

}  // namespace

size_t CoinScanner::scan(const LiteralSet& set, const Inflated& piece, Matches& out) const {
  const auto* const cam = dynamic_cast<const CamSet*>(&set);
  if (cam != nullptr && piece.tokens != nullptr && !piece.tokens->references.empty()) {
    CoinWorkspace& work = *piece.tokens->workspace;
    const uint32_t begin = cam->first_position(piece.fresh);
    const uint32_t size = piece.text.size();
    const size_t skipped = plan_skips(*piece.tokens, begin, size, work);
    if (skipped > (size - begin) / kLeastSkippedPart) {
      work.found.clear();
      cam->find_anchors(piece.text, work.scanned, [&](std::span<const AnchorHit> hits) {
        for (const AnchorHit hit : hits) {
          if (hit.start >= begin && hit.start < size) work.found.push_back(hit);
        }
      });
      sort_by_start(work, size);
      copy_inclusions(work);
      cam->confirm(piece.text, piece.fresh, {begin, size}, work.found, out);
      return skipped;
    }
  }
  set.scan(piece.text, piece.fresh, out);
  return 0;
}

}  // namespace weir::match
