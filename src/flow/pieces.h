#pragma once

#include <map>
#include <vector>

#include "weir/base/bytes.h"

namespace weir::flow {

/// Whether two runs of bytes, each at its offset, disagree where they overlap.
bool runs_differ(int64_t a_at, Bytes a, int64_t b_at, Bytes b);

/// Copies what they have in common from the first run to the second.
void overlay_run(int64_t from_at, Bytes from, int64_t to_at, MutableBytes to);

/// Bytes that came out of order, by offset. No two pieces overlap.
class Pieces {
 public:
  struct Piece {
    std::vector<uint8_t> bytes;
    bool urgent = false;
  };
  enum class Overlap : uint8_t { none, same, different };

  bool empty() const { return pieces_.empty(); }
  /// The number of bytes held.
  size_t size() const { return size_; }
  /// The memory they take, with the tree's and the allocator's.
  size_t footprint() const { return size_ + pieces_.size() * kOverhead; }
  // Neither may be called when empty().
  int64_t first_offset() const { return pieces_.begin()->first; }
  int64_t end_offset() const { return end_of(*pieces_.rbegin()); }

  Overlap compare(int64_t offset, Bytes bytes) const;
  void overlay(int64_t offset, MutableBytes bytes) const;
  /// Where they overlap a piece, `bytes` win only if they start before it, as on BSD, Linux and Windows.
  void insert(int64_t offset, Bytes bytes, bool urgent = false);
  Piece take_first();
  void clear() { *this = {}; }

 private:
  using Map = std::map<int64_t, Piece>;
  static constexpr size_t kOverhead = 112;

  static int64_t end_of(const Map::value_type& entry) { return entry.first + std::ssize(entry.second.bytes); }

  /// The first piece that ends after `offset`.
  Map::const_iterator first_after(int64_t offset) const;

  Map pieces_;
  size_t size_ = 0;
};

}  // namespace weir::flow
