#pragma once

#include "block.h"

namespace weir::archive {

/// Tests a filter against a block's columns, a term at a time over all of its rows.
class BlockFilter {
 public:
  /// `filter` must outlive it.
  explicit BlockFilter(const Filter& filter);

  /// Drops the rows that do not pass.
  void apply(Block& block) const;

 private:
  /// A Bloom filter in front of a long list of single values, which spares most rows the binary search.
  using Sieve = std::vector<bool>;

  void add_sieves(const Filter& filter);
  void narrow(const Filter& filter, Block& block) const;
  Buffer test(const Filter& filter, Block& block) const;
  template <typename Range, typename ValueAt>
  void test_ranges(const Filter& filter, const std::vector<Range>& ranges, ValueAt value_at,
                   Buffer& flags) const;

  const Filter& filter_;
  std::map<const Filter*, Sieve> sieves_;
};

}  // namespace weir::archive
