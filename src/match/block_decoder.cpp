// Why this is fast. A plain inflater spends its time on two things: the branch between literal and
// back-reference, which cannot be predicted, and the chain of dependent loads from one token to the next.
// Here a step has no such branch (see BlockCodes), and several lanes decode different parts of the block at
// once, so their chains overlap. A lane starts at a guessed bit and decodes nonsense at first, but a Huffman
// decoder soon falls into step with the true tokens. A lane is used only from the bit at which the lane
// before it ended, so a guess never changes the result. The steps are then turned into sizes and distances by
// vector code, and each is carried out as one wide copy.

#include "block_decoder.h"

#include <algorithm>

#include "kernel.h"

namespace weir::match {
namespace {

using Lane = BlockDecoder::Lane;
using Result = BlockDecoder::Result;
constexpr size_t kLanes = BlockDecoder::kLanes;
constexpr size_t kMostSteps = BlockDecoder::kMostSteps;

constexpr size_t kStepsPerGroup = 16;
/// Lanes are spaced to need about this many steps, which leaves room for denser text.
constexpr size_t kPlannedSteps = kMostSteps * 2 / 3;
/// How far a lane runs into the next one's part, so that the next one has usually fallen into step.
constexpr size_t kOverlapBits = 256;
constexpr size_t kLeastSpacing = 480;
/// Set in a step's size when its source runs into its destination.
constexpr uint32_t kSelfOverlap = 0x8000;

WEIR_INLINE size_t decode_step(const BlockCodes& codes, const uint8_t* input, size_t position, Lane& lane,
                               size_t index) {
  const uint64_t bits = peek_bits(input, position);
  const uint32_t first = codes.first[bits % codes.first.size()];
  lane.input[index] = bits;
  lane.first[index] = first;
  uint32_t second = codes.second_after(first, bits >> (first & 63));
  size_t taken = symbol::bits(first + second);
  if (taken >= symbol::kLongCode) [[unlikely]] {
    const uint64_t both = codes.decode_long_step(lane.input[index]);
    lane.first[index] = both;
    second = both >> 32;
    taken = symbol::bits(lane.first[index] + second);
  }
  lane.second[index] = second;

  return position + taken;
}

WEIR_INLINE size_t bits_of_step(const Lane& lane, size_t index) {
  return symbol::bits(lane.first[index] + lane.second[index]);
}

WEIR_INLINE int32_t value_of(uint32_t word, uint32_t input) {
  return symbol::base(word) + ((input & ~(~0U << (word & 31))) >> symbol::code_bits(word));
}

// A whole group at a time and without branches, so that it compiles to vector code.
WEIR_INLINE void resolve_group(const Lane& __restrict lane, size_t group, uint32_t* __restrict sizes,
                               int32_t* __restrict values) {
  for (size_t n = 0; n < kStepsPerGroup; ++n) {
    const size_t i = group + n;
    const uint32_t first = lane.first.data()[i];
    const uint32_t second = lane.second.data()[i];
    const uint32_t low = lane.input.data()[i];
    const uint32_t high = lane.input.data()[i] >> 32;
    const int32_t length = value_of(first, low);
    const int32_t distance = value_of(second, low >> (first & 31) | high << (-first & 31));
    const uint32_t literal = -(first >> symbol::kSecondBits & 1);
    const uint32_t copy_size = length | ((distance - length) >> 31 & kSelfOverlap);
    sizes[i] = (literal & (1 + (second >> symbol::kSecondBits & 1))) | (~literal & copy_size);
    values[i] = (literal & (1U << 31 | length | distance << 8)) | (~literal & distance);
  }
}

/// Reads all `Width` bytes before it writes any.
template <size_t Width, size_t Register>
WEIR_INLINE void copy_wide(uint8_t* to, const uint8_t* from) {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent vector size from an alias
  typedef uint8_t Vector __attribute__((vector_size(Register), aligned(1), may_alias));
  const Vector low = *reinterpret_cast<const Vector*>(from);
  if constexpr (Width > Register) {
    *reinterpret_cast<Vector*>(to + Register) = *reinterpret_cast<const Vector*>(from + Register);
  }
  *reinterpret_cast<Vector*>(to) = low;
}

/// One call of BlockDecoder::decode, with copies of `Width` bytes in registers of `Register` bytes.
template <size_t Width, size_t Register>
class BlockRun {
 public:
  BlockRun(const BlockCodes& codes, BitInput& input, Output& output, BlockDecoder::Memory& memory)
      : codes_(codes), input_(input), output_(output), memory_(memory) {}

  WEIR_INLINE Result decode(size_t serial_bits) {
    const size_t serial_end = input_.position + serial_bits;
    size_t spacing = kPlannedSteps * 12;
    Result result = Result::more;
    while (result == Result::more) {
      if (waiting_ == 0) {
        const size_t left = input_.end - input_.position;
        if (input_.position < serial_end || left < kLanes * kLeastSpacing) {
          plan_serial(input_.position < serial_end ? std::min(serial_end, input_.end) : input_.end);
        } else {
          // Equal rounds leave no short one at the end. Codes of 6 or 8 bits stay in step over 48.
          const size_t rounds = (left - 1) / (kLanes * spacing) + 1;
          spacing = plan_lanes((left - kOverlapBits) / (rounds * kLanes) / 48 * 48);
        }
      } else {
        plan_join();
      }
      result = execute();
    }
    return result;
  }

 private:
  /// Steps [begin, end) of a lane, which start at the input's position and end at bit `until`.
  struct Segment {
    Lane* lane = nullptr;
    size_t begin = 0;
    size_t end = 0;
    size_t until = 0;
  };

  WEIR_INLINE void plan_serial(size_t goal) {
    Lane& lane = memory_.serial;
    size_t position = input_.position;
    size_t count = 0;
    do {
      position = decode_step(codes_, input_.bytes, position, lane, count++);
    } while (position <= goal && count < kMostSteps &&
             symbol::base(lane.first[count - 1]) < symbol::kEndOfBlock);
    segment_ = {&lane, 0, count, position};
  }

  /// Runs all the lanes, and returns the spacing that suits this text.
  WEIR_INLINE size_t plan_lanes(size_t spacing) {
    const BlockCodes& codes = codes_;
    const uint8_t* const bytes = input_.bytes;
    Lane* const lanes = memory_.lanes.data();
    std::array<size_t, kLanes> at;
#pragma GCC unroll 8
    for (size_t k = 0; k < kLanes; ++k) at[k] = starts_[k] = input_.position + k * spacing;

    size_t count = 0;
    for (bool behind = true; behind && count < kMostSteps;) {
      do {
#pragma GCC unroll 8
        for (size_t k = 0; k < kLanes; ++k) at[k] = decode_step(codes, bytes, at[k], lanes[k], count);
      } while (++count % kStepsPerGroup != 0);
      behind = false;
#pragma GCC unroll 8
      for (size_t k = 0; k < kLanes; ++k) behind |= at[k] < starts_[k] + spacing + kOverlapBits;
    }

    size_t decoded = 0;
#pragma GCC unroll 8
    for (size_t k = 0; k < kLanes; ++k) {
      ends_[k] = at[k];
      decoded += at[k] - starts_[k];
    }
    segment_ = {lanes, 0, count, ends_[0]};
    lane_steps_ = count;
    waiting_ = kLanes - 1;
    skipped_ = 0;
    return std::max(kLeastSpacing, decoded * kPlannedSteps / (count * kLanes));
  }

  /// Plans the next lane from the step that starts at the input's position, or, if it has none, single steps
  /// up to where it has.
  WEIR_INLINE void plan_join() {
    const size_t k = kLanes - waiting_;
    Lane& lane = memory_.lanes[k];
    size_t position = input_.position;
    size_t guess = starts_[k];
    size_t step = skipped_;
    size_t count = 0;
    for (;;) {
      while (guess < position && step < lane_steps_) guess += bits_of_step(lane, step++);
      if (guess <= position || count == kMostSteps || position > input_.end) break;
      position = decode_step(codes_, input_.bytes, position, memory_.serial, count++);
    }
    if (count > 0) {
      segment_ = {&memory_.serial, 0, count, position};
      starts_[k] = guess;
      skipped_ = step;
      return;
    }
    segment_ = {&lane, step, lane_steps_, std::max(position, ends_[k])};
    skipped_ = 0;
    --waiting_;
  }

  /// Drops the steps that were decoded from padding. False if there were none.
  WEIR_INLINE bool trim() {
    if (segment_.until <= input_.end) return false;
    Lane& lane = *segment_.lane;
    while (segment_.until > input_.end) segment_.until -= bits_of_step(lane, --segment_.end);
    // Anything but a length stands without the symbol after it.
    const uint32_t first = lane.first[segment_.end];
    const bool alone = (first & symbol::kLiteral) != 0 || symbol::base(first) >= symbol::kEndOfBlock;
    if (alone && segment_.until + symbol::bits(first) <= input_.end) {
      lane.second[segment_.end++] = 0;
      segment_.until += symbol::bits(first);
    }
    return true;
  }

  WEIR_INLINE Result execute() {
    const bool starved = trim();
    const Lane& lane = *segment_.lane;
    for (size_t i = segment_.begin / kStepsPerGroup * kStepsPerGroup; i < segment_.end; i += kStepsPerGroup) {
      resolve_group(lane, i, memory_.sizes.data(), memory_.values.data());
    }
    for (size_t i = segment_.begin;;) {
      const bool every_token = output_.tokens != nullptr && output_.tokens->shortest <= Width;
      i = every_token ? copy_steps<true>(i) : copy_steps<false>(i);
      if (i == segment_.end) break;
      if (output_.size >= output_.limit) {
        if (!output_.make_room()) return Result::stopped;
        continue;
      }
      if (symbol::base(lane.first[i]) != symbol::kEndOfBlock) return Result::corrupt;
      for (size_t n = segment_.begin; n < i; ++n) input_.position += bits_of_step(lane, n);
      input_.position += symbol::bits(lane.first[i]);
      return Result::end_of_block;
    }
    input_.position = segment_.until;
    return starved ? Result::starved : Result::more;
  }

  /// Returns the index of the first step not carried out.
  template <bool EveryToken>
  WEIR_INLINE size_t copy_steps(size_t i) {
    const uint32_t* const sizes = memory_.sizes.data();
    const int32_t* const values = memory_.values.data();
    const size_t end = segment_.end;
    uint8_t* out = output_.text + output_.size;
    const uint8_t* const limit = output_.text + output_.limit;
    const auto floor = reinterpret_cast<intptr_t>(output_.text + output_.floor);
    for (; i < end && out < limit; ++i) {
      size_t size = sizes[i];
      const intptr_t value = values[i];
      intptr_t source = reinterpret_cast<intptr_t>(out) - value;
      if (source < floor) [[unlikely]]
        break;
      if (size > Width || (EveryToken && value >= 0)) [[unlikely]] {
        size &= ~kSelfOverlap;
        if (size >= symbol::kEndOfBlock || value == 0) break;
        copy_long(out, size, value);
        if (output_.tokens != nullptr) output_.tokens->add(out - output_.text, size, value);
      } else {
        auto literals = reinterpret_cast<intptr_t>(values + i);
        // With both addresses in registers, the compiler selects instead of branching.
        asm("" : "+r"(literals), "+r"(source));
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        copy_wide<Width, Register>(out, reinterpret_cast<const uint8_t*>(value < 0 ? literals : source));
      }
      out += size;
    }
    output_.size = out - output_.text;
    return i;
  }

  static WEIR_INLINE void copy_long(uint8_t* out, size_t size, size_t distance) {
    const uint8_t* const end = out + size;
    const uint8_t* from = out - distance;
    // Each copy doubles the repeated text, until a whole vector of it lies behind.
    for (; distance < Width; distance *= 2) {
      copy_wide<Width, Register>(out, from);
      out += distance;
      if (out >= end) return;
    }
    do {
      copy_wide<Width, Register>(out, from);
      copy_wide<Width, Register>(out + Width, from + Width);
      out += 2 * Width;
      from += 2 * Width;
    } while (out < end);
  }

  const BlockCodes& codes_;
  BitInput& input_;
  Output& output_;
  BlockDecoder::Memory& memory_;
  Segment segment_;
  std::array<size_t, kLanes> starts_{};
  std::array<size_t, kLanes> ends_{};
  size_t lane_steps_ = 0;
  size_t waiting_ = 0;  ///< lanes that have run and are still to be joined
  size_t skipped_ = 0;  ///< steps of the next lane that lie before its entry in starts_
};

#if WEIR_X86
WEIR_AVX512 Result decode_block_avx512(const BlockCodes& codes, BitInput& input, Output& output,
                                       BlockDecoder::Memory& memory, size_t serial_bits) {
  return BlockRun<64, 32>(codes, input, output, memory).decode(serial_bits);
}

WEIR_AVX2 Result decode_block_avx2(const BlockCodes& codes, BitInput& input, Output& output,
                                   BlockDecoder::Memory& memory, size_t serial_bits) {
  return BlockRun<64, 32>(codes, input, output, memory).decode(serial_bits);
}
#endif

}  // namespace

Result BlockDecoder::decode(const BlockCodes& codes, BitInput& input, Output& output, size_t serial_bits) {
#if WEIR_X86
  if (isa_ == Isa::avx512) return decode_block_avx512(codes, input, output, memory_, serial_bits);
  if (isa_ == Isa::avx2) return decode_block_avx2(codes, input, output, memory_, serial_bits);
#endif
  return BlockRun<32, 16>(codes, input, output, memory_).decode(serial_bits);
}

}  // namespace weir::match
