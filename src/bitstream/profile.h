#pragma once

#include <array>
#include <vector>

#include "weir/base/json.h"

namespace weir::bitstream {

/// What the monitor knows about the first bytes of one kind of frame. It judges samples a window at a time.
class Profile {
 public:
  static constexpr size_t kBytes = 32;

  struct Change {
    uint8_t byte;
    uint8_t was;
    uint8_t now;  ///< the commonest value in the last window
  };

  /// Only the first `watched` bytes can cause a change.
  explicit Profile(size_t watched) : watched_(watched) {}

  void add(Bytes body, uint32_t window);
  bool learned() const { return learned_; }

  /// The fixed bytes that changed since clear_changes().
  const std::vector<Change>& changes() const { return changes_; }
  void clear_changes() { changes_.clear(); }

  /// These write members. `base` is the body's offset in the frame, in bytes.
  void write_sequences(JsonWriter& json, size_t base) const;
  void write_changes(JsonWriter& json, size_t base) const;

 private:
  struct Column {
    uint8_t fixed_value = 0;
    bool fixed = false;
    uint8_t times_changed = 0;
    uint8_t leader = 0;  ///< Boyer and Moore's majority vote over the window
    uint32_t lead = 0;
    uint32_t differing = 0;
  };

  void close_window();

  size_t watched_;
  std::array<Column, kBytes> columns_{};
  uint32_t in_window_ = 0;
  bool learned_ = false;
  std::vector<Change> changes_;

  /// Over all windows, halved whenever a byte could overflow: a byte of ones_[i] counts a bit of byte i.
  std::array<uint64_t, kBytes> ones_{};
  std::array<uint8_t, kBytes> present_{};
  uint8_t counted_ = 0;
};

}  // namespace weir::bitstream
