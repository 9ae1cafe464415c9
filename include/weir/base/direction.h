#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace weir {

enum class Direction : uint8_t { to_server, to_client };

inline constexpr std::array kDirections{Direction::to_server, Direction::to_client};

constexpr Direction opposite(Direction direction) {
  return direction == Direction::to_server ? Direction::to_client : Direction::to_server;
}

/// One T for each direction of a flow.
template <typename T>
struct PerDirection {
  std::array<T, 2> items{};

  constexpr T& operator[](Direction direction) { return items[static_cast<size_t>(direction)]; }
  constexpr const T& operator[](Direction direction) const { return items[static_cast<size_t>(direction)]; }
};

}  // namespace weir
