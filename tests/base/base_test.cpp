#include <gmock/gmock.h>

#include "support/files.h"
#include "weir/base/address.h"
#include "weir/base/budget.h"
#include "weir/base/cursor.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/json.h"
#include "weir/base/settings.h"
#include "weir/base/text.h"

namespace weir {
namespace {

using namespace std::literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(Cursor, AReadPastTheEndFailsForGood) {
  Cursor cursor(as_bytes("\x01\x02\x03"));
  EXPECT_EQ(cursor.be16(), 0x0102);
  EXPECT_TRUE(cursor.ok());
  EXPECT_EQ(cursor.be16(), 0);
  EXPECT_EQ(cursor.u8(), 0);
  EXPECT_FALSE(cursor.sub(0).ok());
}

TEST(Address, RangesAreReadInEveryNotation) {
  const auto text = [](std::string_view written) {
    const auto range = AddressRange::parse(written);
    return range ? range->first.to_string() + " " + range->last.to_string() : "bad";
  };
  EXPECT_EQ(text("10.1.2.3/8"), "10.0.0.0 10.255.255.255");
  EXPECT_EQ(text("0.0.0.0/0"), "0.0.0.0 255.255.255.255");
  EXPECT_EQ(text("10.1.2.3/255.255.0.0"), "10.1.0.0 10.1.255.255");
  EXPECT_EQ(text("10.0.0.1-10.0.0.9"), "10.0.0.1 10.0.0.9");
  EXPECT_EQ(text("2001:db8::/32"), "2001:db8:: 2001:db8:ffff:ffff:ffff:ffff:ffff:ffff");
  for (const char* bad : {"10.0.0.0/33", "10.0.0.9-10.0.0.1", "10.0.0.0/255.0.255.0", "10.0.0", ""}) {
    EXPECT_EQ(text(bad), "bad") << bad;
  }
  EXPECT_EQ(Endpoint::parse("[::1]:80")->to_string(), "[::1]:80");
  EXPECT_FALSE(Endpoint::parse("::1:80"));
}

TEST(Time, TimestampsAndDurations) {
  EXPECT_EQ(format_timestamp(from_micros(1'700'000'000'000'042)), "2023-11-14T22:13:20.000042+0000");
  EXPECT_EQ(format_timestamp(from_micros(-1)), "1969-12-31T23:59:59.999999+0000");
  EXPECT_EQ(parse_duration("2h"), Duration(2h));
  EXPECT_EQ(parse_duration("90"), Duration(90s));
  EXPECT_FALSE(parse_duration("99999999999999w"));
  EXPECT_EQ(format_duration(120s), "2m");
}

TEST(Text, SizesAndEncodings) {
  EXPECT_EQ(parse_size("1.5 MiB"), 1536 * kKiB);
  EXPECT_EQ(parse_size("100kb"), 100 * kKiB);
  EXPECT_FALSE(parse_size("1,5mb"));
  EXPECT_EQ(to_base64(as_bytes("weir")), "d2Vpcg==");
  EXPECT_EQ(printable("a\x1b[0m\xc3\xa9\xff\xc2\x9b"), "a\\x1b[0m\xc3\xa9\\xff\\xc2\\x9b");
}

TEST(Json, AnyBytesStayOneValidString) {
  std::string out;
  JsonWriter(out).begin_object().field("a", "\"\n\xff\xc3\xa9\xed\xa0\x80"sv).field("b", 7).end_object();
  EXPECT_EQ(out, "{\"a\":\"\\\"\\n\\u00ff\xc3\xa9\\u00ed\\u00a0\\u0080\",\"b\":7}");
}

TEST(File, TextIsDecodedAsItWasSaved) {
  EXPECT_EQ(decode_text("\xef\xbb\xbfx\r\ny\rz", "f"), "x\ny\nz");
  EXPECT_EQ(decode_text("\xff\xfex\0\r\0\n\0"s, "f"), "x\n");
  EXPECT_EQ(decode_text("\0x\0y"s, "f"), "xy");
  EXPECT_THAT([] { decode_text("\xff\xfex", "f"); }, ThrowsMessage<Error>(HasSubstr("UTF-16")));
  const test::TempDir dir;
  replace_file(dir.path() / "a", "new");
  EXPECT_EQ(read_file(dir.path() / "a"), "new");
}

TEST(Budget, ChargesAreReturnedAndRefusalsCounted) {
  CounterRegistry counters;
  Budget budget(counters, "pool", 100);
  {
    Charge charge(budget);
    EXPECT_TRUE(charge.try_resize(80));
    EXPECT_FALSE(charge.try_resize(101));
    EXPECT_EQ(counters.value("memory.pool.used"), 80U);
  }
  EXPECT_EQ(budget.used(), 0U);
  EXPECT_EQ(counters.value("memory.pool.refused"), 1U);
}

TEST(Settings, MistakesNameTheNearestRightSpelling) {
  enum class Colour { red, green } colour = Colour::red;
  unsigned workers = 1;
  SettingTable table;
  table.choice("paint.colour", colour, {"red", "green"}, "");
  table.number("workers", workers, 1, 8, "");
  table.set("paint.colour", "green");
  EXPECT_EQ(colour, Colour::green);
  EXPECT_THAT([&] { table.set("wrokers", "2"); }, ThrowsMessage<Error>(HasSubstr("'workers'")));
  EXPECT_THAT([&] { table.set("workers", "9"); }, ThrowsMessage<Error>(HasSubstr("1 to 8")));
  EXPECT_THAT([&] { table.set("paint.colour", "gren"); }, ThrowsMessage<Error>(HasSubstr("'green'")));
}

}  // namespace
}  // namespace weir
