#include "pieces.h"

#include <algorithm>

namespace weir::flow {

bool runs_differ(int64_t a_at, Bytes a, int64_t b_at, Bytes b) {
  const int64_t from = std::max(a_at, b_at);
  const int64_t to = std::min(a_at + std::ssize(a), b_at + std::ssize(b));
  return from < to && std::memcmp(&a[from - a_at], &b[from - b_at], to - from) != 0;
}

void overlay_run(int64_t from_at, Bytes from, int64_t to_at, MutableBytes to) {
  const int64_t start = std::max(from_at, to_at);
  const int64_t end = std::min(from_at + std::ssize(from), to_at + std::ssize(to));
  if (start < end) std::memcpy(&to[start - to_at], &from[start - from_at], end - start);
}

Pieces::Map::const_iterator Pieces::first_after(int64_t offset) const {
  const auto at = pieces_.upper_bound(offset);
  return at != pieces_.begin() && end_of(*std::prev(at)) > offset ? std::prev(at) : at;
}

void Pieces::overlay(int64_t offset, MutableBytes bytes) const {
  for (auto at = first_after(offset); at != pieces_.end() && at->first < offset + std::ssize(bytes); ++at) {
    overlay_run(at->first, at->second.bytes, offset, bytes);
  }
}

Pieces::Overlap Pieces::compare(int64_t offset, Bytes bytes) const {
  Overlap overlap = Overlap::none;
  for (auto at = first_after(offset); at != pieces_.end() && at->first < offset + std::ssize(bytes); ++at) {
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
    overlay_run(offset, bytes, next->first, next->second.bytes);
    from = end_of(*next++);
  }
}

Pieces::Piece Pieces::take_first() {
  Piece piece = std::move(pieces_.begin()->second);
  pieces_.erase(pieces_.begin());
  size_ -= piece.bytes.size();
  return piece;
}

}  // namespace weir::flow
