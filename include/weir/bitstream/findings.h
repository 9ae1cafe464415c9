#pragma once

#include <string>
#include <vector>

#include "weir/bitstream/pattern.h"

// What mining learns. Offsets and lengths are in bits unless a name says otherwise.
namespace weir::bitstream {

/// A value, and the share of frames that have it.
template <typename T>
struct Common {
  T value{};
  double share = 0;
};

struct Sequence {
  Pattern bits;
  uint64_t frames = 0;
  std::vector<Common<uint32_t>> positions;  ///< where it first occurs in a frame; the commonest few
};

/// Frames that hold sequence `from` also hold sequence `to`.
struct Association {
  uint32_t from = 0;
  uint32_t to = 0;
  double support = 0;
  double confidence = 0;
  double lift = 0;
  Common<int32_t> distance;  ///< from the start of one to the start of the other
};

struct Field {
  enum class Type : uint8_t { constant, enumeration, counter, length, variable };

  uint32_t offset = 0;
  uint32_t length = 0;
  Type type = Type::variable;
  bool little_endian = false;               ///< of a counter or length
  std::vector<Common<std::string>> values;  ///< of a constant or enumeration, in hex
  uint32_t scale = 0;                       ///< of a length: the frame has scale * value + bias bytes
  int32_t bias = 0;
  std::optional<uint32_t> swaps_with;  ///< the field that has this one's value in replies
  std::optional<uint32_t> copy_of;     ///< the earlier field that has the same value
};
std::string_view name_of(Field::Type type);

struct Signature {
  Pattern pattern;
  uint64_t frames = 0;
};

struct Kind {
  uint32_t id = 0;  ///< from 1
  uint64_t frames = 0;
  uint64_t first_frame = 0;
  uint32_t min_bytes = 0;
  uint32_t max_bytes = 0;
  std::vector<uint32_t> keys;  ///< the offsets of the bytes that tell it from other kinds
  std::vector<Field> fields;   ///< from bit 0, without gaps; what follows is payload
  std::vector<Signature> signatures;
};

struct Findings {
  struct Sync {
    Pattern word;
    double bit_error_rate = 0;
  };

  uint64_t frames = 0;
  uint64_t sampled = 0;
  uint64_t unclassified = 0;
  std::optional<Sync> sync;
  std::vector<Sequence> sequences;
  std::vector<Association> associations;
  std::vector<Kind> kinds;
};

/// Tables, and a diagram of each layout.
std::string to_text(const Findings& findings);
std::string to_json(const Findings& findings);
/// An `alert ether` rule for each signature, with sids from `first_sid` on.
std::string to_rules(const Findings& findings, uint32_t first_sid);

}  // namespace weir::bitstream
