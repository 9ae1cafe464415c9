#include "sieve.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace weir::bitstream {
namespace {

constexpr uint32_t kKeyValues = 1U << Sieve::kKeyBits;

template <typename Visit>
void for_each_value(const Pattern& key, Visit visit) {
  const auto value = static_cast<uint32_t>(key.words()[0].value >> 48);
  const auto open = static_cast<uint32_t>(~key.words()[0].care >> 48);
  for (uint32_t fill = open;; fill = (fill - 1) & open) {
    visit(value | fill);
    if (fill == 0) return;
  }
}

}  // namespace

Sieve::Sieve(std::span<const Pattern> keys) : alignments_(kKeyValues), starts_(kKeyValues + 1) {
  for (const Pattern& key : keys) for_each_value(key, [&](uint32_t value) { ++starts_[value]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  keys_.resize(starts_.back());
  for (uint32_t i = 0; i < keys.size(); ++i) {
    for_each_value(keys[i], [&](uint32_t value) { keys_[--starts_[value]] = i; });
  }

  for (uint32_t value = 0; value < kKeyValues; ++value) {
    if (starts_[value] == starts_[value + 1]) continue;
    for (unsigned shift = 0; shift < 8; ++shift) {
      for (uint32_t before = 0; before < 1U << shift; ++before) {
        alignments_[(before << 16 | value) >> shift] |= 1U << shift;
      }
      for (uint32_t after = 0; after < 256U >> shift; ++after) {
        alignments_[(value << (8 - shift) | after) & 0xFFFF] |= 256U << shift;
      }
    }
  }
}

void Sieve::scan(BitSpan text, FunctionRef<void(uint32_t key, size_t at)> on_key) const {
  // Each stage fills a list for the next without branching on the data, which would be mispredicted.
  constexpr size_t kBlock = 256;
  const Bytes bytes = text.bytes();
  std::array<uint8_t, kBlock + 16> padded;
  std::array<uint8_t, kBlock> masks;
  std::array<uint16_t, kBlock * 8 + 1> hits;
  for (size_t base = 0; base < bytes.size(); base += kBlock) {
    const size_t count = std::min(kBlock, bytes.size() - base);
    const uint8_t* block = &bytes[base];
    if (bytes.size() - base < count + 12) {
      std::fill_n(std::copy(bytes.begin() + base, bytes.end(), padded.begin()),
                  count + 12 - (bytes.size() - base), 0);
      block = padded.data();
    }
    const size_t rounded = (count + 7) / 8 * 8;
    unsigned previous = alignments_[load_be<uint16_t>(block)];
#pragma GCC unroll 8
    for (size_t i = 0; i < rounded; ++i) {
      const unsigned current = alignments_[load_be<uint16_t>(block + i + 1)];
      masks[i] = static_cast<uint8_t>(previous & current >> 8);
      previous = current;
    }
    const auto value_at = [block](size_t bit) { return load_be<uint32_t>(block + bit / 8) << bit % 8 >> 16; };
    size_t found = 0;
    for (size_t i = 0; i < rounded; i += 8) {
      for (auto rest = load_le<uint64_t>(&masks[i]); rest != 0; rest &= rest - 1) {
        const size_t bit = i * 8 + std::countr_zero(rest);
        const uint32_t value = value_at(bit);
        hits[found] = static_cast<uint16_t>(bit);
        found += starts_[value] != starts_[value + 1];
      }
    }
    for (size_t i = 0; i < found; ++i) {
      const uint32_t value = value_at(hits[i]);
      for (uint32_t k = starts_[value]; k < starts_[value + 1]; ++k) on_key(keys_[k], base * 8 + hits[i]);
    }
  }
}

}  // namespace weir::bitstream
