#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace weir::match {

/// Samples of what networks carry, written for this model.
std::string_view ordinary_traffic();

/// How surprising each byte is after the three before it, judged by whether ordinary_traffic() has them.
/// Blind to case, as phase 1 is.
class TrafficModel {
 public:
  static constexpr unsigned kUnitsPerBit = 4;

  static const TrafficModel& get();

  /// `recent` holds the byte in its low 8 bits and `before` earlier ones above it.
  unsigned surprise(uint32_t recent, size_t before) const;

 private:
  TrafficModel();
  static size_t slot(uint32_t gram) { return gram * 0x9e3779b1U >> 17; }

  std::array<uint8_t, 256> alone_{};
  std::array<uint8_t, size_t{1} << 15> seen_{};  ///< bit n: a run of n + 1 bytes with this hash
};

inline unsigned TrafficModel::surprise(uint32_t recent, size_t before) const {
  const unsigned alone = alone_[recent & 0xff];
  if (before == 0) return alone;
  recent &= 0xdfdfdfdf;
  const unsigned two = seen_[slot(recent & 0xffff)] >> 1 & 1;
  const unsigned three = seen_[slot(recent & 0xffffff)] >> 2 & two & static_cast<unsigned>(before >= 2);
  const unsigned four = seen_[slot(recent)] >> 3 & three & static_cast<unsigned>(before >= 3);
  const bool run = before >= 2 && (recent & 0xffff) == (recent >> 8 & 0xffff);
  constexpr std::array<unsigned, 4> kEighths{10, 7, 4, 2};
  return alone * (run ? 1 : kEighths[two + three + four]) / 8;
}

}  // namespace weir::match
