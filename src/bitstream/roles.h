#pragma once

#include "mirrors.h"
#include "weir/bitstream/findings.h"

// Fields that give themselves away by what they do. Each search covers the first `width` bytes, which all
// rows have, and returns the surest first; they may overlap.
namespace weir::bitstream {

/// Numbers from which the frame's length follows.
std::vector<Field> find_lengths(const Rows& rows, size_t width);
/// Numbers that go up in small steps from frame to frame.
std::vector<Field> find_counters(const Rows& rows, size_t width);
/// Bytes that vary and repeat earlier bytes of the same frame. Both places are returned.
std::vector<Field> find_copies(const Rows& rows, size_t width);

inline Field field_at(size_t byte, size_t bytes, Field::Type type = Field::Type::variable) {
  Field field;
  field.offset = static_cast<uint32_t>(byte * 8);
  field.length = static_cast<uint32_t>(bytes * 8);
  field.type = type;
  return field;
}

}  // namespace weir::bitstream
