#pragma once

#include "block_filter.h"
#include "plan.h"
#include "weir/archive/query.h"

namespace weir::archive {

/// Throws Cancelled.
void check_limits(const Limits& limits);
/// Throws Error if `count` of `what` are more than a query may hold.
void check_held(const Limits& limits, uint64_t count, std::string_view what);
/// Adds the message to the explanation, once.
void note_damage(Explanation& explanation, std::string message);

/// One thread's walk over the blocks that hold a filter's rows.
class Scan {
 public:
  using Visit = FunctionRef<void(Block& block)>;

  /// All three must outlive it.
  Scan(const Filter& filter, const Limits& limits, Explanation& explanation)
      : filter_(filter), block_filter_(filter), limits_(limits), explanation_(explanation) {}

  /// Calls `visit` with the passing rows of each block that has any. A block that throws Damage is passed
  /// over.
  void run(const Part& part, Visit visit);
  /// Only counts them, in the explanation: from the bitmaps alone where they suffice.
  void count(const Part& part) { run(part, {}); }

 private:
  void walk(Segment& segment, const Candidates& candidates, Visit visit);
  void visit_block(bool exact, Visit visit);

  const Filter& filter_;
  BlockFilter block_filter_;
  const Limits& limits_;
  Explanation& explanation_;
  Block block_;
};

/// Shares the parts among up to limits.threads threads. `work` gets the number of its thread, from 0.
void scan_in_parallel(const std::vector<Part>& parts, const Filter& filter, const Limits& limits,
                      Explanation& explanation, FunctionRef<void(unsigned thread, Scan&, const Part&)> work);

}  // namespace weir::archive
