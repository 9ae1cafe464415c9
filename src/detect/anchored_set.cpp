#include "anchored_set.h"

#include <algorithm>
#include <bit>

#include "weir/base/text.h"

namespace weir::detect {

AnchoredSet::AnchoredSet(std::vector<Literal> literals) {
  if (literals.empty()) return;
  // Every position in use costs every scan a look-up, so a literal takes one of those if it can. The shortest
  // have the least choice and go first. Zeros fill much traffic, so another byte is worth a new position.
  std::stable_sort(literals.begin(), literals.end(),
                   [](const Literal& a, const Literal& b) { return a.text.size() < b.text.size(); });
  std::array<bool, kReach> used{};
  std::vector<std::pair<uint32_t, Row>> filed;  // under byte * kReach + position
  for (const Literal& literal : literals) {
    const std::string_view text = literal.text.substr(0, kWidth);
    const auto merit = [&](size_t i) { return (text[i] != 0 ? 2 : 0) + (used[literal.start + i] ? 1 : 0); };
    const auto folds = [&](size_t i) { return literal.nocase && is_alpha(text[i]); };
    Row row{.id = literal.id,
            .start = literal.start,
            .end = static_cast<uint8_t>(literal.start + literal.text.size())};
    size_t best = 0;
    for (size_t i = 0; i < text.size(); ++i) {
      if (merit(i) > merit(best)) best = i;
      row.care |= uint64_t{folds(i) ? 0xdfU : 0xffU} << 8 * i;
      row.value |= uint64_t{static_cast<uint8_t>(text[i])} << 8 * i & row.care;
    }
    const size_t position = literal.start + best;
    const auto byte = static_cast<uint8_t>(text[best]);
    used[position] = true;
    filed.emplace_back(byte * kReach + position, row);
    if (folds(best)) filed.emplace_back((byte ^ 0x20) * kReach + position, row);
  }
  std::stable_sort(filed.begin(), filed.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });

  columns_.resize(256);
  for (const auto& [key, row] : filed) {
    Column& column = columns_[key / kReach];
    const uint64_t bit = uint64_t{1} << key % kReach;
    if (column.positions == 0) column.first = static_cast<uint32_t>(starts_.size());
    if ((column.positions & bit) == 0) starts_.push_back(static_cast<uint32_t>(rows_.size()));
    column.positions |= bit;
    rows_.push_back(row);
  }
  starts_.push_back(static_cast<uint32_t>(rows_.size()));
  for (uint8_t position = 0; position < kReach; ++position) {
    if (used[position]) positions_.push_back(position);
  }
}

void AnchoredSet::scan(Bytes text, match::Hits& hits) const {
  if (empty()) return;
  std::array<uint8_t, kReach + kWidth> padded;
  const uint8_t* head = text.data();
  if (text.size() < padded.size()) {
    padded = {};
    std::copy(text.begin(), text.end(), padded.begin());
    head = padded.data();
  }
  uint64_t found = 0;
  for (const uint8_t position : positions_)
    found |= columns_[head[position]].positions & uint64_t{1} << position;
  if (text.size() < kReach) found &= (uint64_t{1} << text.size()) - 1;

  for (; found != 0; found &= found - 1) {
    const int position = std::countr_zero(found);
    const Column& column = columns_[head[position]];
    const size_t slot = column.first + std::popcount(column.positions & ((uint64_t{1} << position) - 1));
    for (const Row& row : std::span(rows_).subspan(starts_[slot], starts_[slot + 1] - starts_[slot])) {
      if ((load_le<uint64_t>(&head[row.start]) & row.care) == row.value && row.end <= text.size())
        hits.add(row.id, true);
    }
  }
}

}  // namespace weir::detect
