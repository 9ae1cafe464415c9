#include "anchored_set.h"

#include <algorithm>

#include "weir/base/text.h"

namespace weir::detect {

AnchoredSet::AnchoredSet(std::vector<Literal> literals) {
  struct Keyed {
    uint32_t key;  ///< position * 256 + byte
    Literal literal;
  };
  // Every column costs every scan a look-up, so a literal takes one that exists if it can. The shortest have
  // the least choice and go first. Zeros fill much traffic, so another byte is worth a new column.
  std::stable_sort(literals.begin(), literals.end(),
                   [](const Literal& a, const Literal& b) { return a.text.size() < b.text.size(); });
  std::array<bool, kReach> used{};
  std::vector<Keyed> keyed;
  for (const Literal& literal : literals) {
    const auto merit = [&](size_t i) {
      return (literal.text[i] != 0 ? 2 : 0) + (used[literal.start + i] ? 1 : 0);
    };
    size_t best = 0;
    for (size_t i = 1; i < literal.text.size(); ++i) best = merit(i) > merit(best) ? i : best;
    used[literal.start + best] = true;
    const auto key =
        static_cast<uint32_t>((literal.start + best) * 256 + static_cast<uint8_t>(literal.text[best]));
    keyed.push_back({key, literal});
    if (literal.nocase && is_alpha(literal.text[best])) keyed.push_back({key ^ 0x20, literal});
  }
  std::stable_sort(keyed.begin(), keyed.end(), [](const Keyed& a, const Keyed& b) { return a.key < b.key; });

  for (size_t position = 0; position < kReach; ++position) {
    if (!used[position]) continue;
    Column& column = columns_.emplace_back(Column{position});
    for (size_t byte = 0; byte <= 256; ++byte) {
      while (literals_.size() < keyed.size() && keyed[literals_.size()].key < position * 256 + byte) {
        literals_.push_back(keyed[literals_.size()].literal);
      }
      column.starts[byte] = static_cast<uint32_t>(literals_.size());
    }
  }
}

void AnchoredSet::scan(Bytes text, match::Hits& hits) const {
  for (const Column& column : columns_) {
    if (column.position >= text.size()) return;
    const uint8_t byte = text[column.position];
    for (uint32_t at = column.starts[byte]; at != column.starts[byte + 1]; ++at) {
      const Literal& literal = literals_[at];
      const std::string_view there = as_text(text).substr(literal.start, literal.text.size());
      if (literal.nocase ? equals_nocase(there, literal.text) : there == literal.text)
        hits.add(literal.id, true);
    }
  }
}

}  // namespace weir::detect
