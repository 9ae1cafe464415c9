#include "profile.h"

#include <algorithm>

#include "weir/base/text.h"
#include "weir/bitstream/pattern.h"

namespace weir::bitstream {
namespace {

/// A byte that changes more often than this was never fixed: the top of a counter or clock, say.
constexpr uint8_t kMostChanges = 3;
constexpr size_t kShortestSequence = 8;

/// Bit 7 - k of `byte` in the lowest bit of byte k.
uint64_t spread_bits(uint8_t byte) { return (byte * 0x8040201008040201U >> 7) & 0x0101010101010101U; }

}  // namespace

void Profile::add(Bytes body, uint32_t window) {
  if (counted_ == UINT8_MAX) {
    for (uint64_t& ones : ones_) ones = ones >> 1 & 0x7F7F7F7F7F7F7F7FU;
    for (uint8_t& present : present_) present /= 2;
    counted_ /= 2;
  }
  ++counted_;
  for (size_t i = 0; i < std::min(kBytes, body.size()); ++i) {
    ones_[i] += spread_bits(body[i]);
    ++present_[i];
  }
  for (size_t i = 0; i < std::min(watched_, body.size()); ++i) {
    Column& column = columns_[i];
    column.differing += body[i] != column.fixed_value;
    column.leader = column.lead == 0 ? body[i] : column.leader;
    column.lead += body[i] == column.leader ? 1 : -1;
  }
  if (++in_window_ >= window) close_window();
}

void Profile::close_window() {
  for (size_t i = 0; i < watched_; ++i) {
    Column& column = columns_[i];
    const bool unanimous = column.lead == in_window_;
    if (column.fixed && column.differing * 2 > in_window_) {
      const auto byte = static_cast<uint8_t>(i);
      std::erase_if(changes_, [byte](const Change& change) { return change.byte == byte; });
      changes_.push_back({byte, column.fixed_value, column.leader});
      column.fixed = false;
      ++column.times_changed;
    }
    // The window of a change holds both values, so a byte may settle again later.
    const bool may_settle = !learned_ || (column.times_changed > 0 && column.times_changed < kMostChanges);
    if (!column.fixed && may_settle && unanimous) {
      column.fixed = true;
      column.fixed_value = column.leader;
    }
    column.lead = column.differing = 0;
  }
  in_window_ = 0;
  learned_ = true;
}

void Profile::write_sequences(JsonWriter& json, size_t base) const {
  json.begin_array("sequences");
  Pattern run;
  for (size_t bit = 0; bit <= kBytes * 8; ++bit) {
    if (bit < kBytes * 8) {
      const unsigned ones = ones_[bit / 8] >> (bit % 8 * 8) & 0xFF;
      const unsigned zeros = present_[bit / 8] - ones;
      if (std::max(ones, zeros) * 10 >= counted_ * 9U) {
        run.push(ones > zeros);
        continue;
      }
    }
    if (run.size() >= kShortestSequence) {
      json.begin_object().field("offset", base * 8 + bit - run.size()).field("length", run.size());
      json.field("bits", run.text()).end_object();
    }
    run = {};
  }
  json.end_array();
}

void Profile::write_changes(JsonWriter& json, size_t base) const {
  json.begin_array("changes");
  for (size_t i = 0; i < changes_.size();) {
    const size_t first = changes_[i].byte;
    Pattern was;
    Pattern now;
    for (; i < changes_.size() && changes_[i].byte == first + was.size() / 8; ++i) {
      was.push(changes_[i].was, 8);
      now.push(changes_[i].now, 8);
    }
    json.begin_object().field("offset", (base + first) * 8).field("length", was.size());
    json.field("was", was.text()).field("now", now.text()).end_object();
  }
  json.end_array();
}

}  // namespace weir::bitstream
