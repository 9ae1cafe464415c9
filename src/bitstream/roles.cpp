#include "roles.h"

#include <map>
#include <set>

#include "tally.h"

namespace weir::bitstream {
namespace {

/// So that one common length cannot vouch for a field alone.
constexpr size_t kRowsPerLength = 6;
/// Frames of other conversations may come between two steps of a counter.
constexpr size_t kCounterLookBack = 4;
constexpr unsigned kLargestStep = 4;

/// The number of values that byte `at` has, but for the few that damage would explain.
size_t distinct_bytes(const Rows& rows, size_t at) {
  std::array<size_t, 256> counts{};
  for (const Head* head : rows) ++counts[(*head)[at]];
  const size_t most = *std::max_element(counts.begin(), counts.end());
  return std::count_if(counts.begin(), counts.end(), [&](size_t count) { return count * 50 > most; });
}

/// The share of `rows`, which are sorted by length, that the field explains. Sets its bias.
double fit_length(const Rows& rows, Field& field) {
  const uint32_t shortest = rows.front()->length;
  std::vector<int64_t> biases;
  for (const Head* head : rows) {
    const uint64_t value = head->number_at(field.offset / 8, field.length / 8, field.little_endian);
    biases.push_back(head->length - static_cast<int64_t>(field.scale * value));
  }
  const int64_t bias = commonest(biases).value;
  std::set<uint32_t> lengths;
  double fitting = 0;
  double judged = 0;
  for (size_t i = 0; i < rows.size(); ++i) {
    if (biases[i] == bias) lengths.insert(rows[i]->length);
    fitting += biases[i] == bias;
    // The shortest frames may have been padded.
    judged += rows[i]->length != shortest || biases[i] <= bias;
  }
  field.bias = static_cast<int32_t>(bias);
  // Two lengths fit by chance too easily for any exception to be made.
  const bool is_proven = lengths.size() > 2 || (lengths.size() == 2 && fitting == rows.size());
  return is_proven && bias >= 0 && fitting >= 4 ? fitting / judged : 0;
}

struct Step {
  const Head* from;
  const Head* to;
};

/// The steps of byte `at`, if it is the low byte of a counter.
std::vector<Step> counting_steps(const Rows& rows, size_t at) {
  const size_t distinct = distinct_bytes(rows, at);
  if (distinct < 4) return {};
  // Among few values, small steps happen by chance unless the test is strict.
  const bool strict = distinct < 48;
  const auto step_between = [&](size_t from, size_t to) {
    return static_cast<uint8_t>((*rows[to])[at] - (*rows[from])[at]);
  };
  std::vector<Step> steps;
  size_t moves = 0;
  for (size_t i = 1; i < rows.size(); ++i) {
    if (step_between(i - 1, i) == 0) continue;
    ++moves;
    for (size_t back = 1; back <= std::min(i, distinct < 12 ? 1 : kCounterLookBack); ++back) {
      const unsigned step = step_between(i - back, i);
      if (step == 0 || step > (strict ? 1 : kLargestStep)) continue;
      steps.push_back({rows[i - back], rows[i]});
      break;
    }
  }
  return steps.size() >= 3 && steps.size() * 2 >= moves ? steps : std::vector<Step>();
}

enum class Carry : uint8_t { refuted, possible, seen };

/// Whether the `bytes` at `at` count as one number, judged by the highest of them.
Carry test_carry(const std::vector<Step>& steps, size_t at, size_t bytes, bool little_endian) {
  const size_t high = little_endian ? at + bytes - 1 : at;
  const size_t low = little_endian ? at : at + 1;
  size_t agreeing = 0;
  size_t wraps = 0;
  size_t carries = 0;
  for (const Step& step : steps) {
    const bool wrapped = step.to->number_at(low, bytes - 1, little_endian) <
                         step.from->number_at(low, bytes - 1, little_endian);
    const bool agrees = static_cast<uint8_t>((*step.to)[high] - (*step.from)[high]) == uint8_t{wrapped};
    agreeing += agrees;
    wraps += wrapped;
    carries += wrapped && agrees;
  }
  if (agreeing * 5 < steps.size() * 4 || carries * 2 < wraps) return Carry::refuted;
  return carries > 0 ? Carry::seen : Carry::possible;
}

Field widen_counter(const Rows& rows, const std::vector<Step>& steps, size_t low, size_t width) {
  Field best = field_at(low, 1, Field::Type::counter);
  for (const bool little_endian : {true, false}) {
    for (const size_t bytes : {2, 3, 4}) {
      if (little_endian ? low + bytes > width : low + 1 < bytes) break;
      const size_t at = little_endian ? low : low + 1 - bytes;
      const size_t high = little_endian ? at + bytes - 1 : at;
      const Carry carry = test_carry(steps, at, bytes, little_endian);
      // Without a carry to go by, an aligned byte that is zero, or differs between senders, is the high one.
      const bool likely = carry == Carry::possible && bytes == 2 && at % 2 == 0 && best.length == 8 &&
                          ((*rows[0])[high] == 0 || distinct_bytes(rows, high) > 1);
      if (carry != Carry::seen && !likely) break;
      best = field_at(at, bytes, Field::Type::counter);
      best.little_endian = little_endian;
    }
  }
  return best;
}

}  // namespace

std::vector<Field> find_lengths(const Rows& rows, size_t width) {
  std::map<uint32_t, Rows> by_length;
  for (const Head* head : rows) by_length[head->length].push_back(head);
  Rows spread;
  for (const auto& entry : by_length) {
    const Rows& same = entry.second;
    const size_t taken = std::min(kRowsPerLength, same.size());
    for (size_t i = 0; i < taken; ++i) spread.push_back(same[i * same.size() / taken]);
  }

  std::vector<Common<Field>> found;
  for (size_t at = 0; at < width && by_length.size() > 1; ++at) {
    for (const auto& [bytes, little_endian] :
         {std::pair(2U, false), std::pair(2U, true), std::pair(1U, false)}) {
      for (const uint32_t scale : {1, 2, 4, 8}) {
        if (at + bytes > width) break;
        Field field = field_at(at, bytes, Field::Type::length);
        field.little_endian = little_endian;
        field.scale = scale;
        const double share = fit_length(spread, field);
        // Where the high byte is always zero, alignment decides whether it belongs.
        const double preference = bytes == 1 ? 0.001 : at % 2 == 0 ? 0.002 : 0;
        if (share >= 0.75) found.push_back({field, share + preference});
      }
    }
  }
  std::stable_sort(found.begin(), found.end(),
                   [](const auto& a, const auto& b) { return a.share > b.share; });
  std::vector<Field> fields;
  fields.reserve(found.size());
  for (auto& candidate : found) fields.push_back(std::move(candidate.value));
  return fields;
}

std::vector<Field> find_counters(const Rows& rows, size_t width) {
  std::vector<Field> fields;
  for (size_t at = 0; at < width; ++at) {
    const std::vector<Step> steps = counting_steps(rows, at);
    if (!steps.empty()) fields.push_back(widen_counter(rows, steps, at, width));
  }
  // The high byte of a counter counts too.
  std::stable_sort(fields.begin(), fields.end(),
                   [](const Field& a, const Field& b) { return a.length > b.length; });
  return fields;
}

std::vector<Field> find_copies(const Rows& rows, size_t width) {
  constexpr size_t kShortestCopy = 3;
  std::vector<bool> varies(width);
  for (size_t at = 0; at < width; ++at) {
    std::vector<uint8_t> values;
    for (const Head* head : rows) values.push_back((*head)[at]);
    varies[at] = commonest(values).share < 0.8;
  }
  const auto same = [&](size_t a, size_t b) {
    size_t differing = 0;
    for (const Head* head : rows) {
      if ((differing += (*head)[a] != (*head)[b]) * 10 > rows.size()) return false;
    }
    return true;
  };

  std::vector<Field> fields;
  for (size_t distance = kShortestCopy; distance < width; ++distance) {
    for (size_t at = 0, end = 0; at + distance < width; at = end + 1) {
      for (end = at; end + distance < width && same(end, end + distance);) ++end;
      const bool lively = std::find(varies.begin() + at, varies.begin() + end, true) != varies.begin() + end;
      if (end - at < kShortestCopy || end - at > distance || !lively) continue;
      fields.push_back(field_at(at + distance, end - at));
      fields.back().copy_of = at * 8;
      fields.push_back(field_at(at, end - at));
    }
  }
  return fields;
}

}  // namespace weir::bitstream
