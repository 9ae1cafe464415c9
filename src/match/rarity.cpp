#include "rarity.h"

#include <algorithm>
#include <cmath>

#include "weir/base/text.h"
#include "weir/match/literal_set.h"

namespace weir::match {

const TrafficModel& TrafficModel::get() {
  static const TrafficModel model;
  return model;
}

TrafficModel::TrafficModel() {
  const std::string_view sample = ordinary_traffic();
  std::array<unsigned, 256> counts{};
  uint32_t recent = 0;
  for (const char c : sample) {
    ++counts[static_cast<uint8_t>(ascii_lower(c))];
    recent = (recent << 8 | static_cast<uint8_t>(c)) & 0xdfdfdfdf;
    for (unsigned n = 1; n < 4; ++n) seen_[slot(recent & ~0U >> 8 * (3 - n))] |= 1U << n;
  }
  // Traffic is taken to be part text, part ciphertext and part zeros.
  for (unsigned byte = 0; byte < 256; ++byte) {
    const double in_text = counts[static_cast<uint8_t>(ascii_lower(static_cast<char>(byte)))];
    const double chance =
        0.6 * in_text / static_cast<double>(sample.size()) + 0.3 / 256 + (byte == 0 ? 0.1 : 0);
    alone_[byte] = std::lround(-std::log2(chance) * kUnitsPerBit);
  }
}

float rarity(std::string_view text, bool nocase) {
  const TrafficModel& model = TrafficModel::get();
  unsigned units = 0;
  uint32_t recent = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    recent = recent << 8 | static_cast<uint8_t>(text[i]);
    units += model.surprise(recent, i) + (!nocase && is_alpha(text[i]) ? 1 : 0);
  }
  return static_cast<float>(units) / TrafficModel::kUnitsPerBit;
}

float rarest_stretch(std::string_view text, bool nocase, float discount) {
  const TrafficModel& model = TrafficModel::get();
  const auto per_byte = static_cast<int>(discount * TrafficModel::kUnitsPerBit);
  int best = 0;
  int ending_here = 0;
  uint32_t recent = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    recent = recent << 8 | static_cast<uint8_t>(text[i]);
    const auto units = static_cast<int>(model.surprise(recent, i)) + (!nocase && is_alpha(text[i]) ? 1 : 0);
    ending_here = std::max(ending_here + units - per_byte, 0);
    best = std::max(best, ending_here);
  }
  return static_cast<float>(best) / TrafficModel::kUnitsPerBit;
}

}  // namespace weir::match
