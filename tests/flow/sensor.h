#pragma once

#include <set>
#include <string>
#include <vector>

#include "support/traffic.h"
#include "weir/decode/decoder.h"
#include "weir/flow/tracker.h"

namespace weir::test {

inline constexpr Direction kUp = Direction::to_server, kDown = Direction::to_client;

/// Decodes and tracks frames, and writes down what came of them.
class Sensor : flow::Listener {
 public:
  struct Ended {
    Endpoint client;
    PerDirection<event::Traffic> traffic;
    flow::Ending ending;
    std::string state;
    uint64_t id;
  };

  explicit Sensor(const flow::Settings& settings = {}, size_t pool_size = 64 * kMiB)
      : flows(counters, "flows", pool_size),
        segments(counters, "segments", pool_size),
        fragments(counters, "fragments", pool_size),
        tracker(settings, flows, segments, counters, *this),
        defragmenter(settings, fragments, counters) {}

  /// Takes the frames of `traffic` that it has not seen yet.
  Sensor& watch() {
    for (; watched_ < traffic.frames().size(); ++watched_) process(traffic.frames()[watched_]);
    return *this;
  }

  void process(const Frame& frame) {
    tracker.prefetch(frame);
    tracker.expire(frame.time);
    defragmenter.expire(frame.time);
    decode::Packet packet;
    decoder_.decode(frame, packet);
    inspect(packet);
  }

  bool saw(const std::string& anomaly) const { return anomalies.contains(anomaly); }

  Traffic traffic;
  CounterRegistry counters;
  Budget flows, segments, fragments;
  flow::Tracker tracker;
  flow::Defragmenter defragmenter;

  /// The streams, with "<N>" for a gap of N bytes and "$" for the end.
  PerDirection<std::string> text;
  /// Both directions' data, in the order it was delivered.
  std::string dialogue;
  std::vector<std::string> datagrams;
  std::set<std::string> anomalies;
  std::vector<uint64_t> dropped;  ///< frame numbers
  std::vector<Ended> ended;
  flow::Tracked last;
  std::string last_payload;  ///< as rules see it

 private:
  void inspect(decode::Packet& packet) {
    decode::Packet next;
    if (packet.is_fragment) {
      const Bytes whole = defragmenter.add(packet);
      if (defragmenter.must_drop()) dropped.push_back(packet.frame->number);
      if (!whole.empty()) decoder_.decode_reassembled(packet, whole, next);
    } else {
      last = tracker.track(packet);
      if (last.must_drop) dropped.push_back(packet.frame->number);
      last_payload = as_text(packet.payload);
      if (packet.is_udp()) datagrams.emplace_back(as_text(packet.payload));
      write_down(last.chunks);
      decoder_.decode_inner(packet, next);
    }
    for (const char* name : packet.anomalies.names()) anomalies.insert(name);
    if (next.frame != nullptr) inspect(next);
  }

  void write_down(std::span<const flow::Chunk> chunks) {
    for (const flow::Chunk& chunk : chunks) {
      std::string& stream = text[chunk.direction];
      if (chunk.gap != 0) stream += "<" + std::to_string(chunk.gap) + ">";
      stream += as_text(chunk.data);
      dialogue += as_text(chunk.data);
      if (chunk.last) stream += '$';
    }
  }

  void on_end(flow::Flow& flow, flow::Ending ending, std::span<const flow::Chunk> rest) override {
    write_down(rest);
    ended.push_back({flow.client, flow.traffic, ending, std::string(flow::state_name(flow)), flow.id});
  }

  decode::Decoder decoder_{{}, counters};
  size_t watched_ = 0;
};

}  // namespace weir::test
