#pragma once

#include <utility>

#include "bitmap.h"

// COMPAX and COMPAX2 (Fusco, Vlachos and Stoecklin, section 4.2.2). The words, from the top bit down:
//   L    1   chunk:31
//   0F   000 count:29
//   1F   011 count:29                                              COMPAX2 only
//   LFL  001 position:2 position:2 fill:1    byte:8 count:8 byte:8
//   FLF  010 fill:1 fill:1 position:2 0      count:8 byte:8 count:8
// A `fill` bit is 1 for a fill of ones, and so always 0 in COMPAX. A `position` says which byte of the
// literal is its only dirty one.
namespace weir::archive::compax {

inline constexpr uint32_t kLiteral = 0x80000000;
inline constexpr uint32_t kZeroFill = 0;
inline constexpr uint32_t kLfl = 1;
inline constexpr uint32_t kFlf = 2;
inline constexpr uint32_t kOneFill = 3;
inline constexpr unsigned kTypeShift = 29;
inline constexpr uint32_t kCountMask = (1U << kTypeShift) - 1;
inline constexpr uint32_t kShortFill = 255;

template <bool kTwoSided>
class Encoder {
 public:
  void put(uint32_t chunk, uint32_t count) {
    if (chunk == 0 || (kTwoSided && chunk == kFullChunk)) {
      if (chunk != fill_chunk_) end_fill();
      fill_chunk_ = chunk;
      fill_count_ += count;
      return;
    }
    end_fill();
    for (; count != 0; --count) put_literal(chunk);
  }
  void put_after_zeros(uint32_t zeros, uint32_t chunk) {
    if (zeros != 0) put(0, zeros);
    put(chunk, 1);
  }

  Bitmap finish() {
    if (fill_chunk_ != 0) end_fill();
    fill_count_ = 0;
    tail_ = Tail::other;
    return std::exchange(words_, {});
  }

 private:
  /// The paper's look-back: which mergeable words `words_` ends in. Fills are short, literals have one dirty
  /// byte.
  enum class Tail : uint8_t { other, fill, literal, fill_literal, literal_fill };

  static uint32_t dirty_position(uint32_t chunk) { return std::countr_zero(chunk) / 8; }
  static uint32_t dirty_byte(uint32_t chunk) { return chunk >> 8 * dirty_position(chunk); }
  static uint32_t fill_bit(uint32_t word) { return word >> kTypeShift & 1; }

  void put_literal(uint32_t chunk) {
    if (dirty_byte(chunk) > 0xff) {
      words_.push_back(kLiteral | chunk);
      tail_ = Tail::other;
    } else if (tail_ == Tail::literal_fill) {
      const uint32_t fill = pop();
      const uint32_t first = words_.back() & kFullChunk;
      words_.back() = kLfl << kTypeShift | dirty_position(first) << 27 | dirty_position(chunk) << 25 |
                      fill_bit(fill) << 24 | dirty_byte(first) << 16 | (fill & 0xff) << 8 | dirty_byte(chunk);
      tail_ = Tail::other;
    } else {
      words_.push_back(kLiteral | chunk);
      tail_ = tail_ == Tail::fill ? Tail::fill_literal : Tail::literal;
    }
  }

  void end_fill() {
    if (fill_count_ == 0) return;
    const uint32_t count = std::exchange(fill_count_, 0);
    const uint32_t word = (fill_chunk_ != 0 ? kOneFill : kZeroFill) << kTypeShift | count;
    if (count > kShortFill) {
      words_.push_back(word);
      tail_ = Tail::other;
    } else if (tail_ == Tail::fill_literal) {
      const uint32_t chunk = pop() & kFullChunk;
      const uint32_t first = words_.back();
      words_.back() = kFlf << kTypeShift | fill_bit(first) << 28 | fill_bit(word) << 27 |
                      dirty_position(chunk) << 25 | (first & 0xff) << 16 | dirty_byte(chunk) << 8 | count;
      tail_ = Tail::other;
    } else {
      words_.push_back(word);
      tail_ = tail_ == Tail::literal ? Tail::literal_fill : Tail::fill;
    }
  }

  uint32_t pop() {
    const uint32_t word = words_.back();
    words_.pop_back();
    return word;
  }

  Bitmap words_;
  uint32_t fill_chunk_ = 0;  ///< of the fill that is still growing
  uint32_t fill_count_ = 0;
  Tail tail_ = Tail::other;
};

/// Reads both codes. Any words at all are safe to read.
class Decoder {
 public:
  explicit Decoder(const Bitmap& words) : next_(words.data()), end_(words.data() + words.size()) { skip(0); }

  uint32_t chunk() const { return run_.chunk; }
  uint32_t count() const { return run_.count; }

  void skip(uint32_t chunks) {
    while (chunks >= run_.count) {
      chunks -= run_.count;
      if (queued_ != 0) {
        run_ = queue_[--queued_];
        continue;
      }
      for (; next_ != end_ && length_of(*next_) <= chunks; ++next_) chunks -= length_of(*next_);
      if (next_ == end_) {
        run_ = {};
        return;
      }
      expand(*next_++);
    }
    run_.count -= chunks;
  }

 private:
  struct Run {
    uint32_t chunk = 0;
    uint32_t count = 0;
  };

  /// In chunks. Without branches, since the kinds of word alternate at random.
  static uint32_t length_of(uint32_t word) {
    static constexpr uint32_t kLow[8] = {kCountMask, 0, 0xff, kCountMask};
    static constexpr uint32_t kMiddle[8] = {0, 0xff};
    static constexpr uint32_t kHigh[8] = {0, 0, 0xff};
    static constexpr uint32_t kLiterals[8] = {0, 2, 1, 0, 1, 1, 1, 1};
    const uint32_t type = word >> kTypeShift;
    return (word & kLow[type]) + (word >> 8 & kMiddle[type]) + (word >> 16 & kHigh[type]) + kLiterals[type];
  }
  static Run fill(uint32_t bit, uint32_t count) { return {(bit & 1) * kFullChunk, count}; }
  static Run literal(uint32_t position, uint32_t byte) {
    return {(byte & 0xff) << 8 * (position & 3) & kFullChunk, 1};
  }

  void expand(uint32_t word) {
    const uint32_t type = word >> kTypeShift;
    if (word >= kLiteral) {
      run_ = {word & kFullChunk, 1};
    } else if (type == kLfl) {
      run_ = literal(word >> 27, word >> 16);
      queue_ = {literal(word >> 25, word), fill(word >> 24, word >> 8 & 0xff)};
      queued_ = 2;
    } else if (type == kFlf) {
      run_ = fill(word >> 28, word >> 16 & 0xff);
      queue_ = {fill(word >> 27, word & 0xff), literal(word >> 25, word >> 8)};
      queued_ = 2;
    } else {
      run_ = fill(type, word & kCountMask);
    }
  }

  const uint32_t* next_;
  const uint32_t* end_;
  Run run_;
  std::array<Run, 2> queue_;  ///< the rest of a merged word, last run first
  uint32_t queued_ = 0;
};

}  // namespace weir::archive::compax

namespace weir::archive {

struct Compax {
  using Encoder = compax::Encoder<false>;
  using Decoder = compax::Decoder;
};

struct Compax2 {
  using Encoder = compax::Encoder<true>;
  using Decoder = compax::Decoder;
};

}  // namespace weir::archive
