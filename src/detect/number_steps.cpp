// The steps that read numbers out of a buffer.

#include <algorithm>
#include <bit>

#include "steps.h"
#include "weir/base/cursor.h"
#include "weir/base/text.h"
#include "weir/rules/lists.h"

namespace weir::detect {
namespace {

constexpr int64_t kLargestAmount = int64_t{1} << 40;
constexpr int64_t kMostDigits = 23;

/// Reads as strtoull does: white space, a sign and a base's prefix may come first. Sets `used`.
std::optional<uint64_t> read_digits(std::string_view text, int base, size_t& used) {
  size_t at = 0;
  while (at < text.size() && is_space(text[at])) ++at;
  const bool negative = text.substr(at).starts_with('-');
  if (negative || text.substr(at).starts_with('+')) ++at;
  if ((base == 0 || base == 16) && starts_with_nocase(text.substr(at), "0x") && at + 2 < text.size() &&
      hex_value(text[at + 2]) >= 0) {
    at += 2;
    base = 16;
  } else if (base == 0) {
    base = text.substr(at).starts_with('0') ? 8 : 10;
  }
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data() + at, text.data() + text.size(), number, base);
  if (error != std::errc()) return std::nullopt;
  used = end - text.data();
  return negative ? 0 - number : number;
}

uint64_t masked(uint64_t number, uint64_t bitmask) {
  return bitmask == 0 ? number : (number & bitmask) >> std::countr_zero(bitmask);
}

uint64_t aligned(uint64_t number, uint64_t to) { return to == 0 ? number : number + (to - number % to) % to; }

}  // namespace

uint64_t StepRunner::value(const rules::Operand& operand) const {
  return static_cast<uint64_t>(operand.constant) + (operand.variable >= 0 ? variables_[operand.variable] : 0);
}

int64_t StepRunner::amount(const rules::Operand& operand) const {
  return std::clamp(static_cast<int64_t>(value(operand)), -kLargestAmount, kLargestAmount);
}

std::optional<StepRunner::Number> StepRunner::read_number(const rules::NumberAt& at, int64_t cursor) const {
  const int64_t start = (at.relative ? cursor : 0) + amount(at.offset);
  const int64_t width = amount(at.width);
  if (start < view_start() || width < 0 || start + width > view_end() || view_.bytes.empty())
    return std::nullopt;
  if (at.text_base >= 0) {
    const int64_t end =
        std::min(view_end(), start + (width == 0 ? kMostDigits : std::min(width, kMostDigits)));
    size_t used = 0;
    const auto number = read_digits(as_text(between(start, end)), at.text_base, used);
    if (!number) return std::nullopt;
    return Number{*number, start + static_cast<int64_t>(used)};
  }
  if (width > 8) return std::nullopt;
  const uint64_t number = Cursor(between(start, start + width)).be(width);
  // DCE/RPC lets the sender choose, and every sender in use chooses little-endian.
  const bool swapped = (at.little_endian || at.dce) && width != 0;
  return Number{swapped ? byte_swap(number) >> (64 - 8 * width) : number, start + width};
}

bool StepRunner::holds(const rules::ByteTest& test, int64_t& cursor) const {
  using Test = rules::ByteTest::Test;
  const auto number = read_number(test.number, cursor);
  if (!number) return false;
  const uint64_t left = masked(number->value, test.number.bitmask);
  const uint64_t right = value(test.value);
  bool result = false;
  switch (test.test) {
    case Test::less: result = left < right; break;
    case Test::greater: result = left > right; break;
    case Test::equal: result = left == right; break;
    case Test::at_most: result = left <= right; break;
    case Test::at_least: result = left >= right; break;
    case Test::bit_and: result = (left & right) != 0; break;
    case Test::bit_xor: result = left != right; break;
  }
  return result != test.negated;
}

bool StepRunner::holds(const rules::ByteJump& jump, int64_t& cursor) const {
  using From = rules::ByteJump::From;
  const auto number = read_number(jump.number, cursor);
  if (!number || (jump.from == From::end && !view_.complete)) return false;
  const uint64_t distance =
      aligned(masked(number->value, jump.number.bitmask) * jump.multiplier, jump.align ? 4 : 0);
  if (distance > static_cast<uint64_t>(kLargestAmount)) return false;
  const int64_t from = jump.from == From::beginning ? 0 : jump.from == From::end ? view_end() : number->end;
  cursor = std::max<int64_t>(0, from + static_cast<int64_t>(distance) + amount(jump.post_offset));
  return cursor <= view_end();
}

bool StepRunner::holds(const rules::ByteExtract& extract, int64_t& cursor) {
  const auto number = read_number(extract.number, cursor);
  if (!number) return false;
  variables_[extract.variable] =
      aligned(masked(number->value, extract.number.bitmask) * extract.multiplier, extract.align);
  has_variables_ = true;
  cursor = number->end;
  return true;
}

bool StepRunner::holds(const rules::ByteMath& math, int64_t& cursor) {
  using Operator = rules::ByteMath::Operator;
  const auto number = read_number(math.number, cursor);
  const uint64_t right = value(math.right);
  if (!number || (math.op == Operator::divide && right == 0)) return false;
  uint64_t result = number->value;
  switch (math.op) {
    case Operator::add: result += right; break;
    case Operator::subtract: result -= right; break;
    case Operator::multiply: result *= right; break;
    case Operator::divide: result /= right; break;
    case Operator::shift_left: result = right < 64 ? result << right : 0; break;
    case Operator::shift_right: result = right < 64 ? result >> right : 0; break;
  }
  variables_[math.variable] = masked(result, math.number.bitmask);
  has_variables_ = true;
  cursor = number->end;
  return true;
}

bool StepRunner::holds(const rules::NumberTest& test, int64_t& /*cursor*/) const {
  const uint64_t number = Cursor(view_.bytes).be(view_.bytes.size());
  return std::any_of(test.any_of.begin(), test.any_of.end(),
                     [number](const rules::Comparison& comparison) { return comparison.holds(number); });
}

bool StepRunner::holds(const rules::DatasetTest& test, int64_t& /*cursor*/) const {
  before_sharing_();
  return rules::apply(test, view_.bytes);
}

}  // namespace weir::detect
