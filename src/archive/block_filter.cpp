#include "block_filter.h"

#include "columns.h"
#include "ranges.h"

namespace weir::archive {
namespace {

constexpr size_t kFewestSieved = 8;
constexpr size_t kSieveBitsPerValue = 32;

size_t sieve_slot(uint64_t value, size_t slots) { return (value * 0x9e3779b97f4a7c15 >> 32) & (slots - 1); }
size_t sieve_slot(const Address& address, size_t slots) {
  return sieve_slot(address.low ^ address.high, slots);
}

template <typename Range>
std::vector<bool> sieve_of(const std::vector<Range>& ranges) {
  const auto is_single = [](const Range& range) { return range.first == range.last; };
  if (ranges.size() < kFewestSieved || !std::all_of(ranges.begin(), ranges.end(), is_single)) return {};
  std::vector<bool> sieve(std::bit_ceil(ranges.size() * kSieveBitsPerValue));
  for (const Range& range : ranges) sieve[sieve_slot(range.first, sieve.size())] = true;
  return sieve;
}

}  // namespace

BlockFilter::BlockFilter(const Filter& filter) : filter_(filter) { add_sieves(filter); }

void BlockFilter::add_sieves(const Filter& filter) {
  for (const Filter& child : filter.children) add_sieves(child);
  Sieve sieve = filter.kind == Filter::Kind::numbers ? sieve_of(filter.numbers) : sieve_of(filter.addresses);
  if (!sieve.empty()) sieves_.emplace(&filter, std::move(sieve));
}

void BlockFilter::apply(Block& block) const { narrow(filter_, block); }

void BlockFilter::narrow(const Filter& filter, Block& block) const {
  if (block.size() == 0) return;
  if (filter.kind != Filter::Kind::all_of) return block.narrow(test(filter, block));
  for (const Filter& child : filter.children) narrow(child, block);
}

template <typename Range, typename ValueAt>
void BlockFilter::test_ranges(const Filter& filter, const std::vector<Range>& ranges, ValueAt value_at,
                              Buffer& flags) const {
  const auto test_each = [flags = MutableBytes(flags), value_at](auto passes) {
    for (size_t i = 0; i < flags.size(); ++i) flags[i] = passes(value_at(i));
  };
  if (ranges.size() == 1) {
    test_each([range = ranges[0]](const auto& value) { return range.first <= value && value <= range.last; });
  } else if (const auto found = sieves_.find(&filter); found != sieves_.end()) {
    test_each([&sieve = found->second, &ranges](const auto& value) {
      return sieve[sieve_slot(value, sieve.size())] && in_ranges(ranges, value);
    });
  } else {
    test_each([&ranges](const auto& value) { return in_ranges(ranges, value); });
  }
}

Buffer BlockFilter::test(const Filter& filter, Block& block) const {
  Buffer flags(block.size(), filter.kind == Filter::Kind::all_of);
  const auto combine = [&](auto operation) {
    for (const Filter& child : filter.children) {
      const Buffer next = test(child, block);
      std::transform(flags.begin(), flags.end(), next.begin(), flags.begin(), operation);
    }
  };
  switch (filter.kind) {
    case Filter::Kind::all_of: combine(std::bit_and()); break;
    case Filter::Kind::any_of: combine(std::bit_or()); break;
    case Filter::Kind::negation: combine([](uint8_t, uint8_t flag) { return flag ^ 1; }); break;
    case Filter::Kind::numbers: {
      const Block::Values values = block.numbers(filter.field);
      test_ranges(
          filter, filter.numbers, [values](size_t i) { return values[i]; }, flags);
      break;
    }
    case Filter::Kind::addresses: {
      const Block::Values high = block.values(*column_of(filter.field));
      const Block::Values low = block.numbers(filter.field);
      test_ranges(
          filter, filter.addresses,
          [high, low](size_t i) {
            return Address{high[i], low[i]};
          },
          flags);
      break;
    }
    case Filter::Kind::bits: {
      const Block::Values values = block.numbers(filter.field);
      std::transform(values.begin(), values.end(), flags.begin(),
                     [mask = filter.mask](uint64_t value) { return (value & mask) == mask; });
      break;
    }
  }
  return flags;
}

}  // namespace weir::archive
