#include "scan.h"

#include <fmt/core.h>

#include <numeric>
#include <thread>

#include "compax.h"

namespace weir::archive {
namespace {

constexpr uint32_t kBlockChunks = kBlockRows / kChunkBits;
constexpr size_t kMostDamageNamed = 1000;

/// Writes the numbers of the rows that are set in the next block's worth of chunks, and returns how many.
size_t take_block_rows(Compax2::Decoder& in, std::span<uint16_t, kBlockRows> rows) {
  size_t count = 0;
  for (uint32_t chunk = 0; chunk < kBlockChunks && in.count() != 0;) {
    const uint32_t run = std::min(in.count(), kBlockChunks - chunk);
    if (in.chunk() == kFullChunk) {
      std::iota(&rows[count], &rows[count] + run * kChunkBits, static_cast<uint16_t>(chunk * kChunkBits));
      count += run * kChunkBits;
    } else {
      for (uint32_t bits = in.chunk(); bits != 0; bits &= bits - 1) {
        rows[count++] = chunk * kChunkBits + std::countr_zero(bits);
      }
    }
    in.skip(run);
    chunk += run;
  }
  return count;
}

void add_explanation(Explanation& sum, Explanation& part) {
  sum.segments_opened += part.segments_opened;
  sum.blocks += part.blocks;
  sum.blocks_opened += part.blocks_opened;
  sum.bitmaps_read += part.bitmaps_read;
  sum.bytes_read += part.bytes_read;
  sum.rows_matched += part.rows_matched;
  for (std::string& message : part.damage) note_damage(sum, std::move(message));
}

}  // namespace

void check_limits(const Limits& limits) {
  if (limits.cancel != nullptr && limits.cancel->load(std::memory_order_relaxed)) {
    throw Cancelled("the query was cancelled");
  }
  if (std::chrono::steady_clock::now() >= limits.deadline) {
    throw Cancelled("the query ran out of time; narrow its filter or its time range");
  }
}

void check_held(const Limits& limits, uint64_t count, std::string_view what) {
  if (count <= limits.most_held) return;
  throw Error(fmt::format("the query needs more than {} {}; narrow its filter or its time range",
                          limits.most_held, what));
}

void note_damage(Explanation& explanation, std::string message) {
  std::vector<std::string>& named = explanation.damage;
  if (named.size() < kMostDamageNamed && std::find(named.begin(), named.end(), message) == named.end()) {
    named.push_back(std::move(message));
  }
}

void Scan::run(const Part& part, Visit visit) {
  if (!may_match(filter_, part.span)) return;
  check_limits(limits_);
  std::unique_ptr<Segment> segment;
  Candidates candidates;
  try {
    segment = Segment::open(part, explanation_);
    if (segment) candidates = find_candidates(filter_, *segment);
  } catch (const Damage& damage) {
    note_damage(explanation_, damage.what());
    // Without its index, a segment can still be read through.
    if (segment) candidates = every_row(*segment);
  }
  if (!segment) return;
  ++explanation_.segments_opened;
  explanation_.blocks += block_count(segment->rows());
  if (!visit && candidates.exact) {
    explanation_.rows_matched += bitmap_count<Compax2>(candidates.rows);
  } else {
    walk(*segment, candidates, visit);
  }
}

void Scan::walk(Segment& segment, const Candidates& candidates, Visit visit) {
  Compax2::Decoder in(candidates.rows);
  std::array<uint16_t, kBlockRows> rows;
  for (uint32_t number = 0; number < block_count(segment.rows()) && in.count() != 0; ++number) {
    size_t count = take_block_rows(in, rows);
    while (count != 0 && number * kBlockRows + rows[count - 1] >= segment.rows()) --count;
    if (count == 0) continue;
    check_limits(limits_);
    block_.open(segment, number, std::span(rows).first(count));
    visit_block(candidates.exact, visit);
  }
}

void Scan::visit_block(bool exact, Visit visit) {
  try {
    if (!exact) block_filter_.apply(block_);
    if (visit && block_.size() != 0) visit(block_);
    explanation_.rows_matched += block_.size();
  } catch (const Damage& damage) {
    note_damage(explanation_, damage.what());
  }
  explanation_.blocks_opened += block_.touched();
}

void scan_in_parallel(const std::vector<Part>& parts, const Filter& filter, const Limits& limits,
                      Explanation& explanation, FunctionRef<void(unsigned thread, Scan&, const Part&)> work) {
  struct Outcome {
    Explanation explanation;
    std::exception_ptr failure;
  };
  std::vector<Outcome> outcomes(std::max<size_t>(1, std::min<size_t>(limits.threads, parts.size())));
  std::atomic<size_t> next{0};
  const auto run = [&](unsigned thread) {
    try {
      Scan scan(filter, limits, outcomes[thread].explanation);
      for (size_t number = next++; number < parts.size(); number = next++) work(thread, scan, parts[number]);
    } catch (...) {
      outcomes[thread].failure = std::current_exception();
      next = parts.size();
    }
  };
  {
    std::vector<std::jthread> others;
    for (unsigned thread = 1; thread < outcomes.size(); ++thread) others.emplace_back(run, thread);
    run(0);
  }
  for (Outcome& outcome : outcomes) {
    if (outcome.failure) std::rethrow_exception(outcome.failure);
    add_explanation(explanation, outcome.explanation);
  }
}

}  // namespace weir::archive
