#include <gmock/gmock.h>

#include <set>

#include "streams.h"
#include "support/traffic.h"
#include "weir/bitstream/miner.h"

namespace weir::bitstream {
namespace {

using test::big_endian;

std::string noise(std::mt19937& random, size_t size) {
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

Findings mine_frames(const std::vector<std::string>& frames, std::vector<uint32_t>* kinds = nullptr) {
  FrameSample sample;
  for (const std::string& frame : frames) sample.add(as_bytes(frame), frame.size());
  Miner miner(sample.heads(), {});
  for (const std::string& frame : frames) {
    const uint32_t kind = miner.count(Head(as_bytes(frame), frame.size(), 1));
    if (kinds != nullptr) kinds->push_back(kind);
  }
  return miner.findings();
}

TEST(Miner, JoinsSequencesAtAnyAlignmentAndRelatesThem) {
  std::mt19937 random(1);
  std::vector<std::string> frames;
  for (int i = 0; i < 600; ++i) {
    BitString bits;
    bits.push(random(), 3 + random() % 20);
    if (i % 2 == 0) bits.push(0xC0FFEE1234, 40);
    bits.push(random(), 19);
    if (i % 2 == 0) bits.push(0x5A17E3, 24);
    bits.push(random(), 32);
    frames.emplace_back(as_text(bits.span().bytes()));
  }
  const Findings findings = mine_frames(frames);
  ASSERT_EQ(findings.sequences.size(), 2U);
  EXPECT_EQ(findings.sequences[0].bits.text(), "0xC0FFEE1234");
  EXPECT_EQ(findings.sequences[0].frames, 300U);
  EXPECT_EQ(findings.sequences[1].bits.text(), "0x5A17E3");
  ASSERT_EQ(findings.associations.size(), 2U);
  EXPECT_EQ(findings.associations[0].distance.value, 59);
  EXPECT_DOUBLE_EQ(findings.associations[0].confidence, 1);
  EXPECT_DOUBLE_EQ(findings.associations[0].lift, 2);
}

TEST(Miner, NamesTheFieldsOfAMadeUpProtocol) {
  std::mt19937 random(2);
  std::vector<std::string> frames;
  for (uint16_t i = 0; i < 1000; ++i) {
    const size_t payload = random() % 300;
    frames.push_back("\xA5\x5A" + big_endian(byte_swap(i), 2) + big_endian(payload, 2) +
                     big_endian(std::array{0x11, 0x24, 0x83}[random() % 3], 1) + "\x07" +
                     noise(random, payload + 4));
  }
  const Findings findings = mine_frames(frames);
  ASSERT_EQ(findings.kinds.size(), 1U);
  std::vector<std::string> layout;
  for (const Field& field : findings.kinds[0].fields)
    layout.push_back(std::to_string(field.offset / 8) + " " + std::string(name_of(field.type)));
  EXPECT_THAT(layout, testing::ElementsAre("0 constant", "2 counter", "4 length", "6 enumeration",
                                           "7 constant", "8 variable"));
  EXPECT_TRUE(findings.kinds[0].fields[1].little_endian);
  EXPECT_EQ(findings.kinds[0].fields[2].bias, 12);
  EXPECT_THAT(to_text(findings),
              testing::HasSubstr(
                  "     0 |      a55a       |     counter     |     length      |  enum  |   07   |\n"));
}

TEST(Miner, GroupsByFormatNotByHostAndItsSignaturesTellKindsApart) {
  std::mt19937 random(3);
  std::vector<std::string> frames;
  for (size_t i = 0; i < 900; ++i) {
    std::array hosts = {test::endpoint("10.0.0.1:40000"),
                        test::endpoint("172.16.9." + std::to_string(2 + random() % 3) + ":502")};
    std::array<std::string, 2> macs = {test::unhex("02aa0b0c0d0e"), test::unhex("0c1122334455")};
    if (random() % 2 == 0) {
      std::swap(hosts[0], hosts[1]);
      std::swap(macs[0], macs[1]);
    }
    const test::Segment segment{.sequence = static_cast<uint32_t>(random()),
                                .acknowledgment = static_cast<uint32_t>(random()),
                                .payload = noise(random, random() % 60)};
    const std::array<std::string, 3> bodies = {
        test::unhex("0806 0001 0800 0604 0001") + macs[1] + noise(random, 4) + std::string(6, '\0') +
            noise(random, 4),
        test::unhex("0800") +
            test::icmp_packet(hosts[0].address, hosts[1].address, 8, 0, noise(random, 32), i),
        test::unhex("0800") + test::tcp_packet(hosts[0], hosts[1], segment)};
    frames.push_back(macs[0] + macs[1] + bodies[i % 3]);
  }
  std::vector<uint32_t> kinds;
  const Findings findings = mine_frames(frames, &kinds);
  ASSERT_EQ(findings.kinds.size(), 3U);
  EXPECT_EQ(std::set(kinds.begin(), kinds.begin() + 3).size(), 3U);
  for (size_t i = 0; i < frames.size(); ++i) {
    ASSERT_EQ(kinds[i], kinds[i % 3]);
    for (const Kind& kind : findings.kinds) {
      const bool matches =
          std::any_of(kind.signatures.begin(), kind.signatures.end(), [&](const Signature& signature) {
            return find_first(signature.pattern, as_bytes(frames[i])).has_value();
          });
      ASSERT_EQ(matches, kind.id == kinds[i]);
    }
  }
}

TEST(Miner, TakesEmptyTinyAndIdenticalFrames) {
  for (const std::vector<std::string>& frames :
       std::vector<std::vector<std::string>>{{""},
                                             {"", "a"},
                                             std::vector<std::string>(20, std::string(200, '\0')),
                                             std::vector<std::string>(50, "beat")}) {
    const Findings findings = mine_frames(frames);
    ASSERT_EQ(findings.kinds.size(), 1U);
    EXPECT_EQ(findings.kinds[0].frames, frames.size());
    EXPECT_THAT(to_text(findings), testing::HasSubstr("Kind 1"));
  }
}

TEST(Framing, RecoversTheSyncWordAndTheFrameStartsThroughBitErrors) {
  using Fill = test::StreamRecipe::Fill;
  for (const test::StreamRecipe& recipe : std::vector<test::StreamRecipe>{
           {.frames = 5000, .most_payload = 30, .seed = 11},
           {.sync = 0x7CD215D8, .fill = Fill::zeros, .seed = 12},
           {.sync = 0xFE6B2840, .header = false, .fill = Fill::ones, .seed = 15},
           {.sync = 0x55555555555555D5,
           .sync_bits = 64,
           .frames = 500,
           .header = false,
           .nested_header = true,
           .seed = 16},
           {.sync = 0x1F35,
           .sync_bits = 13,
           .least_payload = 20,
           .most_payload = 20,
           .header = false,
           .seed = 17},
           {.sync = 0xD391, .sync_bits = 16, .seed = 13},
           {.sync = 0xB5E20F, .sync_bits = 24, .frames = 500, .text_payload = true, .seed = 14}}) {
    Pattern word;
    word.push(recipe.sync, recipe.sync_bits);
    const test::Recovery recovery = test::recover_frames(test::generate_stream(recipe));
    ASSERT_TRUE(recovery.word) << word.text();
    EXPECT_EQ(recovery.word->text(), word.text());
    EXPECT_GE(recovery.recall, 0.99) << word.text();
    EXPECT_GE(recovery.precision, 0.99) << word.text();
  }
}

TEST(Framing, FindsNoSyncWordInNoiseOrSilence) {
  std::mt19937 random(4);
  for (const std::string& bytes :
       {noise(random, 200'000), noise(random, 3000), std::string(5000, '\0'), std::string("x")}) {
    EXPECT_FALSE(find_sync_word(as_bytes(bytes)));
  }
}

}  // namespace
}  // namespace weir::bitstream
