#pragma once

#include "huffman.h"
#include "tokens.h"
#include "weir/base/cpu.h"
#include "weir/base/function_ref.h"

namespace weir::match {

/// Where inflated text goes.
struct Output {
  /// Bytes past `limit` that a copy may write.
  static constexpr size_t kOverrun = 384;

  uint8_t* text = nullptr;
  size_t size = 0;
  size_t limit = 0;               ///< at this size, make_room() comes before the next token
  size_t floor = 0;               ///< no back-reference may reach below this index
  Tokens* tokens = nullptr;       ///< may be null
  FunctionRef<bool()> make_room;  ///< false stops the decoder
};

/// Compressed bits [position, end), followed by BlockDecoder::kPadding readable bytes.
struct BitInput {
  const uint8_t* bytes = nullptr;
  size_t position = 0;
  size_t end = 0;
};

/// Decodes the tokens of Huffman blocks. Holds no state of a stream between calls.
class BlockDecoder {
 public:
  enum class Result : uint8_t { more, starved, end_of_block, corrupt, stopped };

  static constexpr size_t kLanes = 6;
  static constexpr size_t kMostSteps = 464;
  static constexpr size_t kPadding = 6 * kMostSteps + 16;

  /// The steps that one lane has decoded: each one's two symbols, and the input where it starts.
  struct Lane {
    alignas(64) std::array<uint32_t, kMostSteps> first, second;
    std::array<uint64_t, kMostSteps> input;
  };
  struct Memory {
    std::array<Lane, kLanes> lanes;
    Lane serial;
    alignas(64) std::array<uint32_t, kMostSteps> sizes;
    /// A distance, or the sign bit and literal bytes, which a whole vector is copied from.
    alignas(64) std::array<int32_t, kMostSteps + 16> values;
  };

  explicit BlockDecoder(Isa isa) : isa_(isa) {}

  /// Decodes until the block or the input ends; never returns `more`. The first `serial_bits` are decoded
  /// without speculation, which is wasted on a block that ends soon.
  Result decode(const BlockCodes& codes, BitInput& input, Output& output, size_t serial_bits);

 private:
  Isa isa_;
  Memory memory_{};
};

}  // namespace weir::match
