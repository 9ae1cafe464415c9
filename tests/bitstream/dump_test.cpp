#include "weir/bitstream/dump.h"

#include <gmock/gmock.h>

#include "support/files.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::bitstream {
namespace {

using namespace std::string_literals;

/// Each piece that a dump hands over, as hex and a count of bits.
std::string read_dump(const std::string& content, bool lsb_first = false, bool lines = false) {
  const test::TempDir folder;
  const std::string path = folder.write("dump", content);
  std::string pieces;
  Dump{path, detect_format(path), lsb_first, lines}.read(
      [&](BitSpan bits) { pieces += to_hex(bits.bytes()) + "/" + std::to_string(bits.size()) + " "; });
  return pieces;
}

TEST(Dump, EveryFormGivesTheSameBits) {
  for (const std::string& content :
       {"\x7e\x01"s, "0111111000000001"s, "0111 1110\r\n0000_0001\r\n"s, "7e01\n"s, "7E:01"s, "0x7e, 0x1,"s,
        "\xEF\xBB\xBF# d\xC3\xA9j\xC3\xA0 vu\n7e 01"s, "\xFF\xFE\x37\0e\0\x30\0\x31\0\n\0"s,
        "\0\x37\0e\0\x30\0\x31"s, "\0\1\1\1\1\1\1\0\0\0\0\0\0\0\0\1"s}) {
    EXPECT_EQ(read_dump(content), "7e01/16 ") << printable(content);
  }
}

TEST(Dump, ReversesBytesAndSplitsLines) {
  EXPECT_EQ(read_dump("\x01\xc2", true), "8043/16 ");
  EXPECT_EQ(read_dump("10000000 110", true), "0160/11 ");
  EXPECT_EQ(read_dump("7e01\n\n# none\nabc", false, true), "7e01/16 abc0/12 ");
}

TEST(Dump, KeepsHalfBytesAcrossChunks) {
  std::string text = "f";
  std::string digits = "f";
  for (int i = 0; i < 70'000; ++i) {
    text += " a5";
    digits += "a5";
  }
  EXPECT_EQ(read_dump(text), digits.substr(0, 131072) + "/524288 " + digits.substr(131072) + "0/35716 ");
}

TEST(Dump, RefusesTextThatItWouldMisread) {
  const auto refusal = [](const char* cause) {
    return testing::ThrowsMessage<Error>(testing::HasSubstr(cause));
  };
  EXPECT_THAT([] { read_dump("7e01\r\n7g"); }, refusal(":2: 'g' is not a hex digit"));
  EXPECT_THAT([] { read_dump("00000000: 7e01"); }, refusal("offsets"));
  EXPECT_THAT([] { read_dump(std::string(70'000, '1') + "2"); }, refusal("'2' is not a binary digit"));
  EXPECT_THAT([] { read_dump(""); }, refusal("is empty"));
}

}  // namespace
}  // namespace weir::bitstream
