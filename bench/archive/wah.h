#pragma once

#include <utility>

#include "bitmap.h"

// The paper's rivals, for the loops of bitmap.h.
//   WAH (Wu, Otoo and Shoshani):  literal 1 chunk:31;  fill 0 bit:1 count:30
//   PLWAH (Deliège and Pedersen): the same literal;    fill 0 bit:1 position:5 count:25
// A position that is not zero stands for one more chunk, which differs from the fill in that bit alone.
namespace weir::archive {

template <bool kPositions>
struct WordAligned {
  static constexpr uint32_t kLiteral = 0x80000000;
  static constexpr unsigned kPositionShift = 25;
  static constexpr uint32_t kCountMask = (1U << (kPositions ? kPositionShift : 30)) - 1;

  class Encoder {
   public:
    void put(uint32_t chunk, uint32_t count) {
      if (chunk == 0 || chunk == kFullChunk) {
        if (chunk != fill_chunk_) end_fill(0);
        fill_chunk_ = chunk;
        fill_count_ += count;
        return;
      }
      for (; count != 0; --count) {
        if (kPositions && fill_count_ != 0 && std::has_single_bit(chunk ^ fill_chunk_)) {
          end_fill(std::bit_width(chunk ^ fill_chunk_));
        } else {
          end_fill(0);
          words_.push_back(kLiteral | chunk);
        }
      }
    }
    void put_after_zeros(uint32_t zeros, uint32_t chunk) {
      if (zeros != 0) put(0, zeros);
      put(chunk, 1);
    }
    Bitmap finish() {
      if (fill_chunk_ != 0) end_fill(0);
      fill_count_ = 0;
      return std::exchange(words_, {});
    }

   private:
    void end_fill(uint32_t position) {
      if (fill_count_ == 0) return;
      words_.push_back((fill_chunk_ & 1) << 30 | position << kPositionShift | std::exchange(fill_count_, 0));
    }

    Bitmap words_;
    uint32_t fill_chunk_ = 0;
    uint32_t fill_count_ = 0;
  };

  class Decoder {
   public:
    explicit Decoder(const Bitmap& words) : next_(words.data()), end_(next_ + words.size()) { skip(0); }

    uint32_t chunk() const { return chunk_; }
    uint32_t count() const { return count_; }

    void skip(uint32_t chunks) {
      while (chunks >= count_) {
        chunks -= count_;
        if (position_ != 0) {
          chunk_ ^= 1U << (std::exchange(position_, 0) - 1);
          count_ = 1;
          continue;
        }
        for (; next_ != end_ && length_of(*next_) <= chunks; ++next_) chunks -= length_of(*next_);
        if (next_ == end_) {
          count_ = 0;
          return;
        }
        const uint32_t word = *next_++;
        chunk_ = word >= kLiteral ? word & kFullChunk : (word >> 30) * kFullChunk;
        count_ = word >= kLiteral ? 1 : word & kCountMask;
        position_ = word >= kLiteral ? 0 : position_of(word);
      }
      count_ -= chunks;
    }

   private:
    static uint32_t position_of(uint32_t fill) { return kPositions ? fill >> kPositionShift & 31 : 0; }
    static uint32_t length_of(uint32_t word) {
      const uint32_t is_fill = (word >> 31) - 1;
      return 1 + (((word & kCountMask) - (position_of(word) == 0)) & is_fill);
    }

    const uint32_t* next_;
    const uint32_t* end_;
    uint32_t chunk_ = 0;
    uint32_t count_ = 0;
    uint32_t position_ = 0;
  };
};

using Wah = WordAligned<false>;
using Plwah = WordAligned<true>;

}  // namespace weir::archive
