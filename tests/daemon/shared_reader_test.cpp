#include "shared_reader.h"

#include <gmock/gmock.h>

#include <numeric>
#include <random>
#include <thread>

#include "support/files.h"

namespace weir::daemon {
namespace {

constexpr uint64_t kSharedFrames = 9000;  // enough batches to use each slot twice

uint32_t last_byte(const Frame& frame) { return frame.bytes.back(); }

std::string write_marked_frames(const test::TempDir& folder) {
  std::mt19937 random(4);
  std::string content("\xd4\xc3\xb2\xa1\2\0\4\0\0\0\0\0\0\0\0\0\0\0\1\0\1\0\0\0", 24);
  for (uint64_t i = 0; i < kSharedFrames; ++i) {
    // The first half all goes to one worker, so the others run ahead as far as they may.
    content += std::string("\0\0\0\0\0\0\0\0\0\6\0\0\0\6\0\0", 16);
    content.append(0x600, static_cast<char>(i < kSharedFrames / 2 ? 0 : random()));
  }
  return folder.write("marked.pcap", content);
}

TEST(SharedReader, GivesEachWorkerItsFramesAndTurnsInCaptureOrder) {
  const test::TempDir folder;
  const std::string path = write_marked_frames(folder);
  for (const size_t workers : {1, 2, 5}) {
    capture::FileReader reader({path}, {});
    SharedReader shared(reader, workers, last_byte);
    std::vector<uint64_t> counts(workers);
    std::vector<uint64_t> turns;  // has no lock: taking turns is all that guards it
    std::vector<std::jthread> threads;
    for (size_t worker = 0; worker < workers; ++worker) {
      threads.emplace_back([&, worker] {
        const auto take = [&](const Frame& frame, const Frame* upcoming) {
          EXPECT_TRUE(upcoming == nullptr || upcoming->number >= frame.number + 3);
          counts[worker] += last_byte(frame) % workers == worker ? 1 : 0;
          if (frame.number % 10 != 0) return;
          shared.wait_turn(worker, frame.number);
          turns.push_back(frame.number);
        };
        shared.for_each(worker, 3, take, [] {});
      });
    }
    threads.clear();
    EXPECT_EQ(std::reduce(counts.begin(), counts.end()), kSharedFrames);
    EXPECT_EQ(turns.size(), kSharedFrames / 10);
    EXPECT_TRUE(std::is_sorted(turns.begin(), turns.end()));
  }
}

TEST(SharedReader, EndsForAllWhenOneWorkerLeaves) {
  const test::TempDir folder;
  capture::FileReader reader({write_marked_frames(folder)}, {});
  SharedReader shared(reader, 2, last_byte);
  uint64_t taken = 0;
  const auto take = [&](const Frame& frame, const Frame* /*upcoming*/) {
    if (++taken == 100) shared.leave(1);
    if (taken >= 100) shared.wait_turn(0, frame.number);
  };
  shared.for_each(0, 3, take, [] {});
  EXPECT_TRUE(taken >= 100 && taken < kSharedFrames / 2) << taken;
}

}  // namespace
}  // namespace weir::daemon
