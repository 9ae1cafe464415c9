#include "spool.h"

#include <gmock/gmock.h>

#include "sensor.h"
#include "weir/base/error.h"

namespace weir::fleet {
namespace {

class SpoolTest : public testing::Test {
 protected:
  std::unique_ptr<Spool> open(bool patient = false) {
    const auto report = [this](std::string_view line) { reports += line; };
    return std::make_unique<Spool>(Spool::Options{dir.path(), 8000, patient, "test", report}, counters);
  }
  static std::vector<std::string> drain(Spool& spool) {
    std::vector<std::string> lines;
    for (Shipment shipment; spool.take(shipment, Duration(0)); spool.delivered()) {
      for (const SpooledLine& line : shipment.lines) lines.emplace_back(line.text);
    }
    return lines;
  }

  test::TempDir dir;
  CounterRegistry counters;
  std::string reports;
};

TEST_F(SpoolTest, WhatWasNotDeliveredComesAgainWithTheSameIds) {
  auto spool = open();
  EXPECT_THROW(open(), Error);
  spool->append("a\nb\n");
  Shipment first;
  ASSERT_TRUE(spool->take(first, Duration(0)));
  spool->append("c\n");
  spool.reset();
  spool = open();
  spool->append("d\n");
  Shipment again;
  ASSERT_TRUE(spool->take(again, Duration(0)));
  EXPECT_EQ(again.lines.at(1).id, first.lines.at(1).id);
  EXPECT_NE(again.lines.at(0).id, again.lines.at(1).id);
  EXPECT_THAT(drain(*spool), testing::ElementsAre("a", "b", "c", "d"));
  EXPECT_TRUE(std::filesystem::is_empty(dir.path()));
}

TEST_F(SpoolTest, DamageCostsOneEntry) {
  auto spool = open();
  for (const char* lines : {"a\n", "b\n", "c\n"}) spool->append(lines);
  spool.reset();
  const std::string name = "000000000001.spool";
  const std::string whole = read_file(dir.path() / name);
  const size_t entry = whole.size() / 3;
  for (size_t at = entry + 4; at < 2 * entry; ++at) {
    std::string damaged = whole + whole.substr(0, entry - 1);
    damaged[at] ^= 1;
    dir.write(name, damaged);
    ASSERT_THAT(drain(*open()), testing::ElementsAre("a", "c")) << at;
  }
  EXPECT_THAT(reports, testing::HasSubstr(name + ": passing over 51 damaged bytes"));
}

TEST_F(SpoolTest, WhenFullItKeepsTheNewestAndCountsTheRest) {
  const auto spool = open();
  for (int i = 0; i < 1000; ++i) {
    spool->append(std::to_string(i) + "\n");
    ASSERT_LE(spool->waiting_bytes(), 8000);
  }
  const std::vector<std::string> kept = drain(*spool);
  EXPECT_GT(kept.size(), 200);
  EXPECT_EQ(kept.front(), std::to_string(spool->lost()));
  EXPECT_EQ(kept.size() + spool->lost(), 1000);
}

TEST_F(SpoolTest, APatientWriterWaitsForAReaderThatWorks) {
  const auto spool = open(true);
  std::thread writer([&] {
    for (int i = 0; i < 2000; ++i) spool->append("line\n");
  });
  ASSERT_TRUE(eventually([&] { return spool->waiting_bytes() > 7900; }));
  size_t count = 0;
  EXPECT_TRUE(eventually([&] { return (count += drain(*spool).size()) == 2000; }));
  writer.join();
  EXPECT_EQ(spool->lost(), 0);
}

}  // namespace
}  // namespace weir::fleet
