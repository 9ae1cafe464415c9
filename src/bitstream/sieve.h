#pragma once

#include "weir/bitstream/pattern.h"

namespace weir::bitstream {

/// Finds many keys of up to 16 bits at once, at a cost that does not depend on their number: one table
/// look-up a byte tests all eight alignments.
class Sieve {
 public:
  static constexpr size_t kKeyBits = 16;

  /// Keys may have don't-cares; each one doubles that key's entries.
  explicit Sieve(std::span<const Pattern> keys);

  /// Reports each place where a key occurs, and perhaps some where it hangs over the end of the text.
  void scan(BitSpan text, FunctionRef<void(uint32_t key, size_t at)> on_key) const;

 private:
  /// For two bytes: in the low half the alignments at which a key can start with them, and in the high half
  /// those at which a key that started in the byte before can go on with them.
  std::vector<uint16_t> alignments_;
  /// The keys that 16 bits `v` match are keys_[starts_[v]] up to keys_[starts_[v + 1]].
  std::vector<uint32_t> starts_;
  std::vector<uint32_t> keys_;
};

}  // namespace weir::bitstream
