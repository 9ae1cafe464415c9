#include "group_table.h"

#include <utility>

namespace weir::archive {
namespace {

constexpr size_t kPrefetchDistance = 32;

uint64_t mix_word(uint64_t hash, uint64_t word) {
  const __uint128_t product = __uint128_t{hash ^ word} * 0x9e3779b97f4a7c15;
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

}  // namespace

std::span<const uint32_t> GroupTable::number_rows(KeyColumns columns, size_t rows) {
  while (2 * (size_ + rows) > slots_.size()) grow();
  hashes_.assign(rows + kPrefetchDistance, seed_);
  for (const auto column : columns) {
    for (size_t i = 0; i < rows; ++i) hashes_[i] = mix_word(hashes_[i], column[i]);
  }
  numbers_.resize(rows);
  switch (width_) {
    case 1: probe_rows<1>(columns); break;
    case 2: probe_rows<2>(columns); break;
    default: probe_rows<0>(columns);
  }
  return numbers_;
}

template <size_t kWidth>
void GroupTable::probe_rows(KeyColumns columns) {
  const size_t width = kWidth != 0 ? kWidth : width_;
  const size_t mask = slots_.size() - 1;
  for (size_t i = 0; i < numbers_.size(); ++i) {
    __builtin_prefetch(&slots_[hashes_[i + kPrefetchDistance] & mask]);
    if (const uint32_t soon = slots_[hashes_[i + kPrefetchDistance / 2] & mask].number;
        soon != 0 && width != 0) {
      __builtin_prefetch(&keys_[(soon - 1) * width]);
    }
    const auto is_row = [&](uint32_t number) {
      uint64_t difference = 0;
      for (size_t word = 0; word < width; ++word)
        difference |= keys_[number * width + word] ^ columns[word][i];
      return difference == 0;
    };
    const auto hash = static_cast<uint32_t>(hashes_[i]);
    size_t at = hash & mask;
    while (slots_[at].number != 0 && (slots_[at].hash != hash || !is_row(slots_[at].number - 1))) {
      at = (at + 1) & mask;
    }
    if (slots_[at].number == 0) {
      for (size_t word = 0; word < width; ++word) keys_.push_back(columns[word][i]);
      slots_[at] = {hash, static_cast<uint32_t>(++size_)};
    }
    numbers_[i] = slots_[at].number - 1;
  }
}

void GroupTable::grow() {
  const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(2 * slots_.size()));
  const size_t mask = slots_.size() - 1;
  for (const Slot& slot : old) {
    if (slot.number == 0) continue;
    size_t at = slot.hash & mask;
    while (slots_[at].number != 0) at = (at + 1) & mask;
    slots_[at] = slot;
  }
}

}  // namespace weir::archive
