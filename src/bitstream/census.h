#pragma once

#include <bitset>

#include "weir/bitstream/sample.h"

namespace weir::bitstream {

/// The histograms of the first bytes of a set of frames.
struct Census {
  static constexpr size_t kColumns = 96;
  /// The share of frames that may differ in a byte that still counts as fixed.
  static constexpr double kStrays = 0.02;

  struct Column {
    std::array<int32_t, 256> values{};
    int32_t mirrored = 0;
    uint8_t usual = 0;
    int32_t present = 0;
    int32_t high_zero = 0;  ///< frames in which that half of the byte is zero
    int32_t low_zero = 0;
  };

  /// `mirrored` marks the frame's addresses, and `is_first` says that no earlier frame had its bytes.
  void add(const Head& head, const std::bitset<Head::kBytes>& mirrored, bool is_first);
  /// Derives the rest of each column from its values, once all frames are added.
  void total();
  Census without(const Census& part) const;

  bool is_address(size_t column) const { return columns[column].mirrored * 4 > frames; }
  bool nearly_all(int32_t count) const { return frames - count <= kStrays * frames; }

  int32_t frames = 0;
  int32_t distinct = 0;

  std::array<int32_t, 512> lengths{};  ///< the last for all that are longer
  std::vector<Column> columns{kColumns};
};

inline constexpr size_t kLeastKindFrames = 6;
/// The contrast between two kinds, in bytes broken per frame. The key byte gives one.
inline constexpr double kLeastContrast = 2.2;

/// How many bytes of a frame of `other`, on average and from byte `from` on, break what is fixed in `own`.
double breaches(const Census& own, const Census& other, size_t from = 0);

/// How far each set breaks what is fixed in the other. One conversation has more fixed bytes than its
/// protocol but breaks none of the protocol's, so it has no contrast with it, however alike its own frames
/// are.
double contrast(const Census& a, const Census& b, size_t from = 0);

}  // namespace weir::bitstream
