// What decoding and tracking cost a packet, with the frames in the cache as they are after reading.
#include <fmt/core.h>

#include <chrono>
#include <limits>

#include "weir/capture/file_reader.h"
#include "weir/decode/decoder.h"
#include "weir/flow/tracker.h"

namespace {

using namespace weir;

constexpr int kRounds = 5;

struct Ignore : flow::Listener {
  void on_end(flow::Flow& /*flow*/, flow::Ending /*ending*/, std::span<const flow::Chunk> /*rest*/) override {
  }
};

/// Decodes, and tracks too if there are settings.
double nanoseconds_per_frame(const std::string& path, const std::optional<flow::Settings>& settings) {
  CounterRegistry counters;
  Budget flows(counters, "flows", 256 * kMiB);
  Budget segments(counters, "segments", 256 * kMiB);
  Ignore listener;
  decode::Decoder decoder({}, counters);
  flow::Tracker tracker(settings.value_or(flow::Settings{}), flows, segments, counters, listener);
  capture::FileReader reader({path}, {});
  capture::Batch batch;
  decode::Packet packet;
  std::chrono::duration<double, std::nano> spent{};
  while (reader.read(batch)) {
    const auto start = std::chrono::steady_clock::now();
    for (size_t i = 0; i < batch.frames.size(); ++i) {
      const Frame& frame = batch.frames[i];
      decoder.decode(frame, packet);
      if (!settings) continue;
      if (const size_t ahead = i + flow::Tracker::kLookAhead; ahead < batch.frames.size())
        tracker.prefetch(batch.frames[ahead]);
      tracker.expire(frame.time);
      tracker.track(packet);
    }
    spent += std::chrono::steady_clock::now() - start;
  }
  return spent.count() / counters.value("decoder.pkts");
}

double best_of_rounds(const std::string& path, const std::optional<flow::Settings>& settings) {
  double best = std::numeric_limits<double>::max();
  for (int round = 0; round < kRounds; ++round) best = std::min(best, nanoseconds_per_frame(path, settings));
  return best;
}

}  // namespace

int main(int count, char** arguments) try {
  fmt::print(
      "| ns a packet | decode | decode and track | with checksums | inline, no checksums "
      "|\n|---|---|---|---|---|\n");
  for (const std::string path : std::span(arguments, count).subspan(1)) {
    fmt::print("| `{}` | {:.0f} | {:.0f} | {:.0f} | {:.0f} |\n", path.substr(path.rfind('/') + 1),
               best_of_rounds(path, std::nullopt),
               best_of_rounds(path, flow::Settings{.verify_checksums = false}),
               best_of_rounds(path, flow::Settings{}),
               best_of_rounds(path, flow::Settings{.verify_checksums = false, .is_inline = true}));
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
