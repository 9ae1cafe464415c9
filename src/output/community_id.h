#pragma once

#include <array>
#include <string_view>

#include "weir/event/event.h"

namespace weir::output {

/// Computes version 1 Community IDs, and remembers those of recent flows.
class CommunityIds {
 public:
  explicit CommunityIds(uint16_t seed) : seed_(seed) {}

  /// "1:" and 28 characters of base64; valid until the next call.
  std::string_view of(const event::Origin& origin);

 private:
  /// The same for both directions of a flow.
  struct Key {
    Endpoint low;
    Endpoint high;
    uint8_t protocol = 0;
    friend bool operator==(const Key&, const Key&) = default;
  };
  struct Entry {
    Key key;
    std::array<char, 30> text{};
  };

  static Key key_of(const event::Origin& origin);
  void compute(Entry& entry) const;

  uint16_t seed_;
  std::array<Entry, 128> recent_{};
};

}  // namespace weir::output
