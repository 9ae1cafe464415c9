#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#include "weir/base/bytes.h"

// Logic on word-aligned bitmaps that never expands them. It is generic over the code, so that the benchmark
// gives WAH and PLWAH the same loops as COMPAX. A code is two classes:
//   Encoder: put(chunk, count) and put_after_zeros(zeros, chunk) append; finish() gives the words.
//   Decoder: chunk() is the current run's chunk and count() its length, 0 at the end; skip(n) moves on.
namespace weir::archive {

/// Row n is bit n % 31 of chunk n / 31. Zeros at the end are not stored, so an empty set has no words.
using Bitmap = std::vector<uint32_t>;

inline constexpr uint32_t kChunkBits = 31;
inline constexpr uint32_t kFullChunk = 0x7fffffff;

template <typename Code>
Bitmap bitmap_and(const Bitmap& left, const Bitmap& right) {
  typename Code::Decoder a(left);
  typename Code::Decoder b(right);
  typename Code::Encoder out;
  while (a.count() != 0 && b.count() != 0) {
    // A run of zeros decides the result for its whole length, so the other side jumps over it word by word.
    const uint32_t count = a.chunk() == 0   ? a.count()
                           : b.chunk() == 0 ? b.count()
                                            : std::min(a.count(), b.count());
    out.put(a.chunk() & b.chunk(), count);
    a.skip(count);
    b.skip(count);
  }
  return out.finish();
}

template <typename Code>
Bitmap bitmap_or(const Bitmap& left, const Bitmap& right) {
  typename Code::Decoder a(left);
  typename Code::Decoder b(right);
  typename Code::Encoder out;
  while (a.count() != 0 && b.count() != 0) {
    const uint32_t count = std::min(a.count(), b.count());
    out.put(a.chunk() | b.chunk(), count);
    a.skip(count);
    b.skip(count);
  }
  for (auto& rest = a.count() != 0 ? a : b; rest.count() != 0; rest.skip(rest.count())) {
    out.put(rest.chunk(), rest.count());
  }
  return out.finish();
}

/// The rows below `rows` that `bitmap` lacks.
template <typename Code>
Bitmap bitmap_not(const Bitmap& bitmap, uint32_t rows) {
  typename Code::Decoder in(bitmap);
  typename Code::Encoder out;
  uint32_t whole = rows / kChunkBits;
  while (whole != 0 && in.count() != 0) {
    const uint32_t count = std::min(whole, in.count());
    out.put(in.chunk() ^ kFullChunk, count);
    in.skip(count);
    whole -= count;
  }
  if (whole != 0) out.put(kFullChunk, whole);
  out.put(~(in.count() != 0 ? in.chunk() : 0) & ((1U << rows % kChunkBits) - 1), 1);
  return out.finish();
}

template <typename Code>
uint64_t bitmap_count(const Bitmap& bitmap) {
  uint64_t ones = 0;
  for (typename Code::Decoder in(bitmap); in.count() != 0; in.skip(in.count())) {
    if (in.chunk() != 0) ones += uint64_t{in.count()} * std::popcount(in.chunk());
  }
  return ones;
}

/// Builds the 256 bitmaps of one byte of a column on the fly: each chunk of rows is encoded as it comes, and
/// only the values in it are touched.
template <typename Code>
class IndexBuilder {
 public:
  /// Every call but the last brings a multiple of 31 rows.
  void append(Bytes values) {
    for (; !values.empty(); ++chunks_) {
      const Bytes chunk = values.first(std::min<size_t>(values.size(), kChunkBits));
      values = values.subspan(chunk.size());
      if (chunk.size() == kChunkBits && std::memcmp(chunk.data(), &chunk[1], kChunkBits - 1) == 0) {
        put(chunk[0], kFullChunk);
        continue;
      }
      std::array<uint8_t, kChunkBits + 1> seen;
      size_t distinct = 0;
      uint32_t bit = 1;
      for (const uint8_t value : chunk) {
        seen[distinct] = value;
        distinct += bits_[value] == 0;
        bits_[value] |= bit;
        bit <<= 1;
      }
      for (size_t i = 0; i < distinct; ++i) {
        put(seen[i], bits_[seen[i]]);
        bits_[seen[i]] = 0;
      }
    }
  }

  Bitmap finish(uint8_t value) { return encoders_[value].finish(); }

 private:
  void put(uint8_t value, uint32_t chunk) {
    encoders_[value].put_after_zeros(chunks_ - encoded_[value], chunk);
    encoded_[value] = chunks_ + 1;
  }

  std::array<typename Code::Encoder, 256> encoders_;
  std::array<uint32_t, 256> encoded_{};  ///< how many chunks each encoder has had
  std::array<uint32_t, 256> bits_{};
  uint32_t chunks_ = 0;
};

}  // namespace weir::archive
