#include "compax.h"

#include <gmock/gmock.h>

#include <random>

namespace weir::archive {
namespace {

using testing::ElementsAre;
using Chunks = std::vector<uint32_t>;

template <typename Code>
Bitmap encode_chunks(const Chunks& chunks) {
  typename Code::Encoder out;
  for (const uint32_t chunk : chunks) out.put(chunk, 1);
  return out.finish();
}

Chunks decode_chunks(const Bitmap& bitmap, size_t count) {
  Chunks chunks;
  for (compax::Decoder in(bitmap); in.count() != 0; in.skip(1)) chunks.push_back(in.chunk());
  EXPECT_LE(chunks.size(), count);
  chunks.resize(count);
  return chunks;
}

/// Fills on both sides of the 255 that a merged word holds, and literals with one dirty byte or several.
Chunks random_chunks(std::mt19937& random, size_t count) {
  Chunks chunks;
  while (chunks.size() < count) {
    const size_t run = std::array<size_t, 6>{1, 1, 2, 7, 255, 256}[random() % 6];
    switch (random() % 5) {
      case 0: chunks.insert(chunks.end(), run, 0); break;
      case 1: chunks.insert(chunks.end(), run, kFullChunk); break;
      case 2: chunks.push_back(random() & kFullChunk); break;
      default: chunks.push_back((random() & 0xff) << 8 * (random() % 4) & kFullChunk);
    }
  }
  chunks.resize(count);
  return chunks;
}

TEST(Compax, PacksALiteralAFillAndALiteralInOneWord) {
  // Positions 3 and 1, and a fill of three, as in the paper's figure 5.
  EXPECT_THAT(encode_chunks<Compax>({0x54000000, 0, 0, 0, 0x00000200}),
              ElementsAre(0b001'11'01'0U << 24 | 0x540302));
}

TEST(Compax, PacksAFillALiteralAndAFillInOneWord) {
  EXPECT_THAT(encode_chunks<Compax>({0, 0, 0x00810000, 0, 0x101}),
              ElementsAre(0b010'00'10'0U << 24 | 0x028101, 0x80000101));
}

TEST(Compax, OnlyTheTwoSidedCodeHasFillsOfOnes) {
  const Chunks ones(3, kFullChunk);
  EXPECT_THAT(encode_chunks<Compax>(ones), ElementsAre(0xffffffff, 0xffffffff, 0xffffffff));
  EXPECT_THAT(encode_chunks<Compax2>(ones), ElementsAre(0b011U << 29 | 3));
  EXPECT_THAT(encode_chunks<Compax2>({1, kFullChunk, kFullChunk, 2}),
              ElementsAre(0b001'00'00'1U << 24 | 0x010202));
}

template <typename Code>
void check_logic_against_plain_chunks() {
  std::mt19937 random(5);
  for (int round = 0; round < 150; ++round) {
    const uint32_t rows = 1 + random() % 40'000;
    const size_t count = (rows + kChunkBits - 1) / kChunkBits;
    const uint32_t last_mask = kFullChunk >> (count * kChunkBits - rows);
    Chunks a = random_chunks(random, count);
    Chunks b = random_chunks(random, count);
    a.back() &= last_mask;
    b.back() &= last_mask;
    Chunks both;
    Chunks either;
    Chunks lacking;
    uint64_t ones = 0;
    for (size_t i = 0; i < count; ++i) {
      both.push_back(a[i] & b[i]);
      either.push_back(a[i] | b[i]);
      lacking.push_back(~a[i] & (i + 1 == count ? last_mask : kFullChunk));
      ones += std::popcount(a[i]);
    }
    const Bitmap left = encode_chunks<Code>(a);
    const Bitmap right = encode_chunks<Code>(b);
    ASSERT_EQ(decode_chunks(left, count), a);
    ASSERT_EQ(bitmap_and<Code>(left, right), encode_chunks<Code>(both));
    ASSERT_EQ(bitmap_or<Code>(left, right), encode_chunks<Code>(either));
    ASSERT_EQ(bitmap_not<Code>(left, rows), encode_chunks<Code>(lacking));
    ASSERT_EQ(bitmap_count<Code>(left), ones);
  }
}

TEST(Compax, LogicAgreesWithPlainBitmaps) { check_logic_against_plain_chunks<Compax>(); }
TEST(Compax2, LogicAgreesWithPlainBitmaps) { check_logic_against_plain_chunks<Compax2>(); }

TEST(IndexBuilder, SetsEachRowInTheBitmapOfItsValue) {
  std::mt19937 random(9);
  std::vector<uint8_t> values;
  while (values.size() < 20'000) values.insert(values.end(), random() % 20 == 0 ? 100 : 1, random());
  IndexBuilder<Compax2> builder;
  builder.append(Bytes(values).first(10 * kChunkBits));
  builder.append(Bytes(values).subspan(10 * kChunkBits));
  std::vector<Chunks> plain(256, Chunks(values.size() / kChunkBits + 1));
  for (size_t row = 0; row < values.size(); ++row)
    plain[values[row]][row / kChunkBits] |= 1U << row % kChunkBits;
  for (unsigned value = 0; value < 256; ++value)
    ASSERT_EQ(builder.finish(value), encode_chunks<Compax2>(plain[value]));
}

}  // namespace
}  // namespace weir::archive
