#include <gtest/gtest.h>
#include <zlib.h>

#include "samples.h"

namespace weir::match {
namespace {

using Status = Inflater::Status;
using std::string_literals::operator""s;

/// One stream, whose pieces are checked and collected.
struct Receiver {
  Inflater inflater;
  Inflation result;
  size_t ends = 0;

  void feed(std::string_view input, bool final, InflateScratch& scratch) {
    result.status = inflater.feed(as_bytes(input), final, scratch, [&](const Inflated& piece) {
      const std::string_view text = as_text(piece.text);
      EXPECT_EQ(piece.offset + piece.fresh, result.text.size());
      EXPECT_GE(piece.fresh, std::min(result.text.size(), kWindowSize));
      EXPECT_TRUE(result.text.ends_with(text.substr(0, piece.fresh)));
      result.text += text.substr(piece.fresh);
      ends += piece.last;
      return true;
    });
  }
};

Inflation inflate_in_cuts(std::string_view input, size_t cut, InflateScratch& scratch) {
  Receiver receiver;
  for (size_t at = 0; at < input.size(); at += cut)
    receiver.feed(input.substr(at, cut), at + cut >= input.size(), scratch);
  return receiver.result;
}

void expect_however_cut(const std::string& input, const std::string& text, Status status) {
  InflateScratch scratch({});
  for (size_t cut = 1; cut <= input.size(); ++cut) {
    const Inflation result = inflate_in_cuts(input, cut, scratch);
    ASSERT_EQ(result.text, text) << "cut every " << cut;
    ASSERT_EQ(result.status, status) << "cut every " << cut;
  }
}

Deflation any_deflation(Sampler& sampler) {
  return {.wrapper = std::array{kRaw, kZlib, kGzip}[sampler.below(3)],
          .level = std::array{0, 1, 1, 6, 6, 6, 6, 9}[sampler.below(8)],
          .strategy = sampler.below(3) == 0 ? static_cast<int>(sampler.below(Z_FIXED + 1)) : 0,
          .memory_level = std::array{1, 4, 8, 8, 9}[sampler.below(5)],
          .flush_every = sampler.below(4) == 0 ? 20 + sampler.below(9000) : 0};
}

TEST(Inflater, RestoresWhatZlibDeflatedHoweverItIsCut) {
  for (uint32_t seed = 0; seed < 60; ++seed) {
    Sampler sampler(seed);
    const std::string text = sampler.text(sampler.below(seed % 10 == 0 ? 900'000 : 120'000));
    const std::string input = deflate_with_zlib(text, any_deflation(sampler));
    for (const Isa isa : supported_isas()) {
      InflateScratch scratch({.isa = isa, .coin = seed % 2 == 0});
      Receiver receiver;
      const size_t most = std::array<size_t, 4>{300, 3000, 9000, 400'000}[sampler.below(4)];
      for (size_t at = 0, count = 0; at < input.size(); at += count) {
        count = 1 + sampler.below(most);
        receiver.feed(std::string_view(input).substr(at, count), at + count >= input.size() && seed % 3 == 0,
                      scratch);
        ASSERT_LT(receiver.inflater.memory(), 48 * kKiB);
      }
      ASSERT_TRUE(receiver.result.text == text) << name_of(isa) << ", seed " << seed;
      EXPECT_EQ(receiver.result.status, Status::done);
      EXPECT_EQ(receiver.ends, 1);
    }
  }
}

TEST(Inflater, DeliversAfterEachByteAllThatZlibDoes) {
  InflateScratch scratch({});
  for (uint32_t seed = 0; seed < 12; ++seed) {
    Sampler sampler(seed);
    const Deflation how = any_deflation(sampler);
    const std::string input = deflate_with_zlib(sampler.text(2500), how);
    Receiver receiver;
    for (size_t size = 1; size <= input.size(); ++size) {
      receiver.feed(input.substr(size - 1, 1), false, scratch);
      ASSERT_EQ(receiver.result.text, inflate_with_zlib(input.substr(0, size), how.wrapper).text)
          << seed << ' ' << size;
    }
  }
}

TEST(Inflater, AgreesWithZlibOnDamagedAndTruncatedStreams) {
  for (const Isa isa : supported_isas()) {
    InflateScratch scratch({.isa = isa});
    for (uint32_t seed = 0; seed < 12; ++seed) {
      Sampler sampler(seed);
      Deflation how = any_deflation(sampler);
      how.wrapper = kRaw;
      const std::string intact = deflate_with_zlib(sampler.text(30'000), how);
      for (int trial = 0; trial < 60; ++trial) {
        std::string input = intact.substr(0, 10 + sampler.below(intact.size()));
        input[2 + sampler.below(std::min(input.size() - 2, trial % 2 == 0 ? 80 : input.size()))] ^=
            1 << sampler.below(8);
        const Inflation expected = inflate_with_zlib(input, kRaw);
        const Inflation result = inflate_in_cuts(input, trial % 3 == 0 ? 1460 : input.size(), scratch);
        ASSERT_TRUE(result.text == expected.text) << name_of(isa) << ", seed " << seed << ", trial " << trial;
        ASSERT_EQ(result.status, expected.status) << name_of(isa) << ", seed " << seed << ", trial " << trial;
      }
    }
  }
}

TEST(Inflater, StreamsShareOneScratch) {
  Sampler sampler(5);
  InflateScratch scratch({});
  std::array<std::string, 4> texts;
  std::array<std::string, 4> inputs;
  std::array<Receiver, 4> receivers;
  for (size_t i = 0; i < texts.size(); ++i) inputs[i] = deflate_with_zlib(texts[i] = sampler.text(100'000));
  for (size_t at = 0; at < 100'000; at += 1460) {
    for (size_t i = 0; i < texts.size(); ++i) {
      if (at < inputs[i].size()) receivers[i].feed(inputs[i].substr(at, 1460), false, scratch);
    }
  }
  for (size_t i = 0; i < texts.size(); ++i) EXPECT_TRUE(receivers[i].result.text == texts[i]) << i;
}

TEST(Inflater, SkipsEveryOptionalGzipField) {
  const std::string body = deflate_with_zlib("a marker", {.wrapper = kRaw}) + "CRC.SIZE";
  for (char flags = 0; flags < 32; ++flags) {
    std::string input = "\x1f\x8b\x08"s + flags + "TIME\0\3"s;
    if ((flags & 4) != 0) input += "\5\0ex\0ra"s;
    if ((flags & 8) != 0) input += "name\0"s;
    if ((flags & 16) != 0) input += "comment\0"s;
    if ((flags & 2) != 0) input += "HC";
    expect_however_cut(input + body, "a marker", Status::done);
  }
}

TEST(Inflater, JoinsGzipMembersAndIgnoresWhatFollows) {
  const std::string members = deflate_with_zlib("a mar") + deflate_with_zlib("") + deflate_with_zlib("ker");
  expect_however_cut(members, "a marker", Status::done);
  expect_however_cut(members + "\r\n\r\n" + members, "a marker", Status::done);
}

TEST(Inflater, AMemberCannotReferToTheOneBefore) {
  // A fixed block: length 3, distance 1.
  const std::string second = "\x1f\x8b\x08\0TIME\0\3\x03\x02\0"s;
  expect_however_cut(deflate_with_zlib("abc") + second, "abc", Status::corrupt);
}

TEST(Inflater, NeedsNoTrailer) {
  const std::string input = deflate_with_zlib("a marker");
  expect_however_cut(input.substr(0, input.size() - 8), "a marker", Status::done);
}

TEST(Inflater, ReadsStoredAndEmptyBlocks) {
  expect_however_cut("\0\0\0\xff\xff\0\2\0\xfd\xffhi\0\0\0\xff\xff\3\0"s, "hi", Status::done);
  expect_however_cut("\0\2\0\xfd\xffhi\0\2\0\0\0no"s, "hi", Status::corrupt);
}

TEST(Inflater, RefusesHeadersThatNoClientReads) {
  expect_however_cut("\x1f\x8b\x07\0TIME\0\3\3\0"s, "", Status::corrupt);
  expect_however_cut("\x78\x20"s + "DICT\3\0"s, "", Status::corrupt);
}

TEST(Inflater, ABombComesInBoundedPiecesAndCanBeStopped) {
  const std::string input = deflate_with_zlib(std::string(8 * kMiB, 'a'));
  InflateScratch scratch({});
  Inflater inflater;
  int pieces = 0;
  const auto receive = [&](const Inflated& piece) {
    EXPECT_LT(piece.text.size(), 300 * kKiB);
    return ++pieces < 3;
  };
  EXPECT_EQ(inflater.feed(as_bytes(input), false, scratch, receive), Status::stopped);
  EXPECT_EQ(inflater.feed(as_bytes(input), false, scratch, receive), Status::stopped);
  EXPECT_EQ(pieces, 3);
  EXPECT_LT(inflater.memory(), kKiB);
}

TEST(Inflater, HoldsLittleWhenLittleWasInflated) {
  InflateScratch scratch({});
  Receiver receiver;
  receiver.feed(deflate_with_zlib(Sampler(1).text(5000)).substr(0, 200), false, scratch);
  EXPECT_LT(receiver.inflater.memory(), 8 * kKiB);
}

}  // namespace
}  // namespace weir::match
