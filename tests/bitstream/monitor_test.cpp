#include "weir/bitstream/monitor.h"

#include <gmock/gmock.h>

#include "support/traffic.h"

namespace weir::bitstream {
namespace {

using test::big_endian;
using test::unhex;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

struct Sensor {
  explicit Sensor(const MonitorSettings& settings = {}) : monitor(settings) {}

  void send(uint16_t type, const std::string& body, uint16_t interface = 0) {
    const std::string bytes = std::string(12, '\2') + big_endian(type, 2) + body;
    now += std::chrono::microseconds(10);
    if (!tap.observe({.bytes = as_bytes(bytes), .time = now, .interface = interface}, type == 0x0800)) return;
    JsonWriter json(events.emplace_back());
    tap.write_event(json);
  }

  std::string kinds() const {
    std::string out;
    JsonWriter json(out);
    monitor.write_kinds(json);
    return out;
  }

  CounterRegistry counters;
  Monitor monitor;
  Tap tap{monitor, counters};
  Timestamp now = from_micros(1'700'000'000'000'000);
  std::vector<std::string> events;
};

TEST(Monitor, ReportsOneRareFrameAmongManyOnceForEachInterface) {
  Sensor sensor;
  for (int i = 0; i < 20'000; ++i) sensor.send(0x0800, unhex("45 00") + big_endian(i / 5000, 4));
  sensor.send(0x0806, unhex("0001 0800 0604"));
  EXPECT_THAT(sensor.events, IsEmpty());
  EXPECT_LT(sensor.counters.value("bitstream.sampled"), 50U);

  sensor.send(0x88B5, "hello");
  sensor.send(0x8100, unhex("0005 88b5") + "tagged");
  sensor.send(0x88B5, "hello", 1);
  sensor.send(38, unhex("42 42 03"));
  EXPECT_THAT(sensor.events,
              ElementsAre(AllOf(HasSubstr(R"("bitstream":{"event":"new")"), HasSubstr("ethertype 0x88b5")),
                          HasSubstr(R"("interface":1)"), HasSubstr("llc 0x0042")));
}

TEST(Monitor, ReportsAChangedFixedFieldButNotAVaryingOne) {
  Sensor sensor;
  const auto send_version = [&](int version) {
    for (int i = 0; i < 40'000; ++i)
      sensor.send(0x88B5, unhex("7e") + big_endian(version, 1) + big_endian(i % 251, 1));
  };
  send_version(1);
  EXPECT_EQ(sensor.events.size(), 1U);
  EXPECT_THAT(sensor.kinds(), HasSubstr(R"("sequences":[{"offset":112,"length":16,"bits":"0x7E01"}])"));
  send_version(2);
  send_version(3);
  ASSERT_EQ(sensor.events.size(), 3U);
  EXPECT_THAT(sensor.events[1],
              HasSubstr(R"("changes":[{"offset":120,"length":8,"was":"0x01","now":"0x02"}])"));
  EXPECT_THAT(sensor.events[2], HasSubstr(R"("was":"0x02","now":"0x03")"));
}

TEST(Monitor, AFloodOfTypesIsBoundedAndSparesWhatWasLearned) {
  Sensor sensor({.max_kinds = 16, .events_per_minute = 5});
  for (int i = 0; i < 100; ++i) sensor.send(0x88B5, "steady");
  for (uint16_t type = 0x2000; type < 0x4000; ++type) sensor.send(type, "noise");
  EXPECT_EQ(sensor.events.size(), 5U);
  EXPECT_THAT(sensor.kinds(), HasSubstr("0x88b5"));
  EXPECT_LT(sensor.kinds().size(), 16U * 400);
  EXPECT_GT(sensor.counters.value("bitstream.untracked"), 7000U);
  EXPECT_GT(sensor.counters.value("bitstream.evicted"), 0U);

  sensor.now += std::chrono::seconds(2);
  sensor.send(0x88B6, "late");
  EXPECT_EQ(sensor.events.size(), 5U);
  sensor.now += std::chrono::minutes(1);
  sensor.send(0x88B6, "late");
  EXPECT_THAT(sensor.events.back(), HasSubstr("0x88b6"));
}

TEST(Monitor, TakesCutFramesOfAnyLinkTypeAndCanBeTurnedOff) {
  Sensor sensor;
  const std::vector<uint8_t> bytes(24, 0xAA);
  for (const uint16_t link : {1, 9, 104, 105, 113, 127, 147, 276}) {
    for (size_t size = 0; size <= bytes.size(); ++size) {
      static_cast<void>(
          sensor.tap.observe({.bytes = Bytes(bytes).last(size), .link = LinkType{link}}, false));
    }
  }
  EXPECT_THAT(sensor.kinds(), HasSubstr(R"("link_type":147,"frame_type":"any")"));

  Sensor off({.enabled = false});
  off.send(0x88B5, "hello");
  EXPECT_EQ(off.kinds(), "[]");
}

}  // namespace
}  // namespace weir::bitstream
