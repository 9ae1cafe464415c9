#include "anchored_set.h"

#include <algorithm>
#include <bit>

#include "weir/base/text.h"
#include "weir/match/literal_set.h"

namespace weir::detect {

Masked Masked::of(std::string_view text, bool nocase) {
  Masked masked;
  for (size_t i = 0; i < std::min(text.size(), sizeof masked.value); ++i) {
    masked.care |= uint64_t{nocase && is_alpha(text[i]) ? 0xdfU : 0xffU} << 8 * i;
    masked.value |= uint64_t{static_cast<uint8_t>(text[i])} << 8 * i & masked.care;
  }
  return masked;
}

size_t AnchoredSet::compared_from(std::string_view literal) {
  size_t best = 0;
  float most = 0;
  for (size_t at = 0; literal.size() > kWidth && at + kWidth <= literal.size(); ++at) {
    const float rarity = match::rarity(literal.substr(at, kWidth), false);
    if (rarity > most) best = at;
    most = std::max(most, rarity);
  }
  return best;
}

/// Every probe costs every scan a look-up, so one in use is taken if it sees enough of the text. Zeros fill
/// much traffic, and count for little.
AnchoredSet::Probe AnchoredSet::choose_probe(std::string_view text, size_t start) {
  const auto merit = [&](size_t at, size_t width) {
    const std::string_view seen = text.substr(at, width);
    const size_t zeros = std::count(seen.begin(), seen.end(), 0);
    return std::min<size_t>(3 * (width - zeros) + zeros, 6);
  };
  Probe best;
  size_t most = 0;
  for (const size_t width : {4, 2, 1}) {
    for (size_t at = 0; at + width <= text.size(); ++at) {
      const Probe probe{static_cast<uint32_t>(start + at), 0xdfdfdfdf >> (32 - 8 * width)};
      const bool is_used = std::find(probes_.begin(), probes_.end(), probe) != probes_.end();
      const size_t score = 2 * merit(at, width) + (is_used ? 5 : 0);
      if (score > most) best = probe;
      most = std::max(most, score);
    }
  }
  if (std::find(probes_.begin(), probes_.end(), best) == probes_.end()) probes_.push_back(best);
  return best;
}

AnchoredSet::AnchoredSet(std::vector<Literal> literals) {
  if (literals.empty()) return;
  buckets_.resize(std::bit_ceil(2 * literals.size()) + 1);
  shift_ = 64 - std::countr_zero(buckets_.size() - 1) - kTagBits;

  // The shortest have the least choice of probes, and go first.
  std::stable_sort(literals.begin(), literals.end(),
                   [](const Literal& a, const Literal& b) { return a.text.size() < b.text.size(); });
  std::vector<std::pair<uint32_t, Row>> filed;
  for (const Literal& literal : literals) {
    const size_t skipped = compared_from(literal.text);
    const std::string_view text = literal.text.substr(skipped, kWidth);
    const Row row{Masked::of(text, literal.nocase), literal.id, static_cast<uint8_t>(literal.start + skipped),
                  static_cast<uint8_t>(literal.start + literal.text.size())};
    const Probe probe = choose_probe(text, row.start);
    filed.emplace_back(slot_of(probe, row.bytes.value >> 8 * (probe.position - row.start)), row);
  }
  std::stable_sort(filed.begin(), filed.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  for (const auto& [slot, row] : filed) {
    buckets_[slot >> kTagBits].tags |= 1U << slot % 32;
    ++buckets_[(slot >> kTagBits) + 1].first;
    rows_.push_back(row);
  }
  for (size_t i = 1; i < buckets_.size(); ++i) buckets_[i].first += buckets_[i - 1].first;
  std::sort(probes_.begin(), probes_.end());
}

void AnchoredSet::scan(Bytes text, bool fresh, match::Hits& hits) const {
  if (empty()) return;
  std::array<uint8_t, kReach + kWidth> padded;
  const uint8_t* head = text.data();
  if (text.size() < padded.size()) {
    padded = {};
    std::copy(text.begin(), text.end(), padded.begin());
    head = padded.data();
  }
  std::array<uint32_t, 3 * kReach + 1> passed;
  size_t count = 0;
  for (const Probe& probe : probes_) {
    if (probe.position >= text.size()) break;
    const uint32_t slot = slot_of(probe, load_le<uint32_t>(head + probe.position));
    passed[count] = slot >> kTagBits;
    count += buckets_[slot >> kTagBits].tags >> slot % 32 & 1;
  }
  for (const uint32_t bucket : std::span(passed).first(count)) {
    for (uint32_t i = buckets_[bucket].first; i != buckets_[bucket + 1].first; ++i) {
      const Row& row = rows_[i];
      if (row.bytes.matches(head + row.start) && row.end <= text.size()) hits.add(row.id, fresh);
    }
  }
}

}  // namespace weir::detect
