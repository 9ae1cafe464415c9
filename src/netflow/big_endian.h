#pragma once

#include <array>
#include <concepts>
#include <string>

#include "weir/base/bytes.h"

namespace weir::netflow {

/// Appends each number in network order, in as many bytes as its type has.
template <std::integral... Numbers>
void append_be(std::string& out, Numbers... numbers) {
  std::array<uint8_t, (sizeof(Numbers) + ...)> bytes;
  size_t at = 0;
  ((store_be(&bytes[at], numbers), at += sizeof numbers), ...);
  out += as_text(bytes);
}

}  // namespace weir::netflow
