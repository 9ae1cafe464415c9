#include "pieces.h"

#include <algorithm>

namespace weir::flow {

bool runs_differ(int64_t a_at, Bytes a, int64_t b_at, Bytes b) {
  const int64_t from = std::max(a_at, b_at);
  const int64_t to = std::min(a_at + std::ssize(a), b_at + std::ssize(b));
  return from < to && std::memcmp(&a[from - a_at], &b[from - b_at], to - from) != 0;
}

Pieces::Overlap Pieces::compare(int64_t offset, Bytes bytes) const {
  Overlap overlap = Overlap::none;
  auto at = pieces_.upper_bound(offset);
  if (at != pieces_.begin() && end_of(*std::prev(at)) > offset) --at;
  for (; at != pieces_.end() && at->first < offset + std::ssize(bytes); ++at) {
    if (runs_differ(at->first, at->second.bytes, offset, bytes)) return Overlap::different;
    overlap = Overlap::same;
  }
  return overlap;
}

void Pieces::insert(int64_t offset, Bytes bytes, bool urgent) {
  const int64_t end = offset + std::ssize(bytes);
  auto next = pieces_.upper_bound(offset);
  int64_t from = next == pieces_.begin() ? offset : std::max(offset, end_of(*std::prev(next)));
  while (from < end) {
    const int64_t hole_end = next == pieces_.end() ? end : std::min(end, next->first);
    if (from < hole_end) {
      const Bytes part = bytes.subspan(from - offset, hole_end - from);
      pieces_.emplace_hint(next, from, Piece{{part.begin(), part.end()}, urgent});
      size_ += part.size();
    }
    if (hole_end == end) break;
    from = end_of(*next);
    std::copy_n(&bytes[hole_end - offset], std::min(from, end) - hole_end, next->second.bytes.begin());
    ++next;
  }
}

Pieces::Piece Pieces::take_first() {
  Piece piece = std::move(pieces_.begin()->second);
  pieces_.erase(pieces_.begin());
  size_ -= piece.bytes.size();
  return piece;
}

}  // namespace weir::flow
