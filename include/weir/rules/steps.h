#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "weir/rules/comparison.h"
#include "weir/rules/regex.h"

// What a rule does inside one buffer. Steps run in order and share a cursor.
namespace weir::rules {

class Dataset;

inline constexpr size_t kMaxVariables = 16;

/// A constant, plus one of the rule's byte_extract and byte_math variables (numbered from 0) if there is one.
struct Operand {
  int64_t constant = 0;
  int8_t variable = -1;
};

/// An Operand that counts bytes, in half the room.
struct Offset {
  int32_t constant = 0;
  int8_t variable = -1;

  constexpr operator Operand() const { return {constant, variable}; }
};

struct Content {
  std::string text;
  Offset offset;  ///< `offset`, or `distance` if relative
  Offset depth;   ///< `depth`, or `within` if relative; counts from `offset`
  bool has_depth = false;
  bool relative = false;
  bool nocase = false;
  bool negated = false;
  bool ends_with = false;
  bool fast_pattern = false;
};

struct Pcre {
  std::shared_ptr<const Regex> regex;
  std::vector<std::string> flow_captures;  ///< the flowvar that each group is stored in; "" for none
  bool relative = false;
  bool negated = false;
};

/// How the byte_* keywords read a number.
struct NumberAt {
  Offset offset;
  Offset width;           ///< in bytes; 0 with a text base reads as many digits as there are
  uint64_t bitmask = 0;   ///< 0 for none
  int8_t text_base = -1;  ///< -1 for binary; otherwise as for strtoull, 0 included
  bool relative = false;
  bool little_endian = false;
  bool dce = false;  ///< in the byte order of the DCE/RPC message
};

struct ByteTest {
  enum class Test : uint8_t { less, greater, equal, at_most, at_least, bit_and, bit_xor };
  NumberAt number;
  Operand value;
  Test test = Test::equal;
  bool negated = false;
};

struct ByteJump {
  enum class From : uint8_t { number, beginning, end };
  NumberAt number;
  Offset post_offset;
  uint32_t multiplier = 1;
  From from = From::number;
  bool align = false;
};

struct ByteExtract {
  NumberAt number;
  uint32_t multiplier = 1;
  uint8_t align = 0;  ///< 0, 2 or 4
  uint8_t variable = 0;
};

struct ByteMath {
  enum class Operator : uint8_t { add, subtract, multiply, divide, shift_left, shift_right };
  NumberAt number;
  Operand right;
  Operator op = Operator::add;
  uint8_t variable = 0;
};

struct IsDataAt {
  Offset at;
  bool relative = false;
  bool negated = false;
};

/// bsize, urilen and bufferlen.
struct Length {
  Comparison comparison;
  bool relative = false;  ///< of what follows the cursor
};

/// base64_decode. The steps after the next Base64Data run on what it decoded.
struct Base64Decode {
  uint32_t bytes = 0;  ///< 0 for all
  uint32_t offset = 0;
  bool relative = false;
};
struct Base64Data {};

/// For a field that is a number: holds if any comparison does.
struct NumberTest {
  std::vector<Comparison> any_of;
};

struct DatasetTest {
  enum class Command : uint8_t { is_set, is_not_set, set, unset, reputation };
  std::shared_ptr<Dataset> dataset;
  Comparison reputation;
  Command command = Command::is_set;
};

/// A step that needs nothing but the buffer and the cursor: asn1, ber_data, ber_skip, entropy, ftpbounce.
/// Its keyword's file holds all of it.
class Probe {
 public:
  virtual ~Probe() = default;
  /// May move `cursor`, but not past the end. `source` is the sender's address, as 4 or 16 bytes.
  virtual bool run(Bytes buffer, size_t& cursor, Bytes source) const = 0;
};

using Step = std::variant<Content, Pcre, ByteTest, ByteJump, ByteExtract, ByteMath, IsDataAt, Length,
                          Base64Decode, Base64Data, NumberTest, DatasetTest, std::shared_ptr<const Probe>>;

/// Rewrites a buffer before its steps see it.
struct Transform {
  std::string name;  ///< with its argument; equal names do equal things
  std::shared_ptr<const void> argument;
  void (*apply)(const Transform& self, std::string& buffer) = nullptr;
};

/// One buffer and what must hold in it.
struct Section {
  /// Empty for the payload or stream. Otherwise a name from the Vocabulary, or one of the packet's own
  /// buffers: ipv4.hdr, ipv6.hdr, tcp.hdr, udp.hdr, icmpv4.hdr, icmpv6.hdr, ip.src, ip.dst.
  std::string_view buffer;  ///< static storage
  std::vector<Transform> transforms;
  std::vector<Step> steps;
  bool if_absent = false;  ///< `absent`: holds when the field has no value; without steps, only then
};

}  // namespace weir::rules
