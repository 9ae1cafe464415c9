#pragma once

#include <array>
#include <list>

#include "weir/flow/flow.h"

namespace weir::engine {

/// The flows that hold much memory, in classes by size. When memory is short, the class that holds most of it
/// gives way, so that a flood of large flows displaces only its like.
class Holdings {
 public:
  /// What is kept with each flow.
  struct Place {
    int64_t bytes = 0;
    std::list<flow::Flow*>::iterator in_class;  ///< unless it is small
  };

  /// The flow has just been active, and has grown or shrunk by `change`.
  void update(flow::Flow& flow, Place& place, int64_t change) {
    if (place.bytes < kSmall && place.bytes + change < kSmall) [[likely]] {
      place.bytes += change;
      classes_[0].bytes += change;
    } else {
      move(flow, place, place.bytes + change);
    }
  }
  void remove(flow::Flow& flow, Place& place) { move(flow, place, 0); }

  /// The longest idle of the class that holds most; null if that is the small flows.
  flow::Flow* victim() const;

 private:
  static constexpr int64_t kSmall = 16 * kKiB;
  /// Each class is of sizes up to four times those of the one before.
  static constexpr size_t kClasses = 5;

  struct Class {
    int64_t bytes = 0;
    std::list<flow::Flow*> flows;  ///< the longest idle first
  };

  static size_t class_of(int64_t bytes);
  void move(flow::Flow& flow, Place& place, int64_t bytes);

  std::array<Class, kClasses> classes_;
};

}  // namespace weir::engine
