#include "state_file.h"
#include "weir/capture/file_reader.h"
#include "weir/decode/decoder.h"
#include "weir/flow/tracker.h"

namespace weir::netflow {
namespace {

/// Finds the UDP datagrams in frames, through tunnels and fragments.
class DatagramFinder {
 public:
  using Take = FunctionRef<void(const decode::Packet&)>;

  explicit DatagramFinder(CounterRegistry& counters)
      : decoder_(decode_settings_, counters),
        fragments_(counters, "fragments", 16 * kMiB),
        defragmenter_(flow_settings_, fragments_, counters) {}

  void find(const Frame& frame, Take take) {
    decoder_.decode(frame, outermost_);
    visit(outermost_, take);
  }
  void expire(Timestamp now) { defragmenter_.expire(now); }

 private:
  void visit(decode::Packet& packet, Take take) {
    if (packet.is_fragment || packet.has_inner) {
      decode::Packet next;
      if (!packet.is_fragment) {
        if (decoder_.decode_inner(packet, next)) visit(next, take);
      } else if (const Bytes whole = defragmenter_.add(packet); !whole.empty()) {
        decoder_.decode_reassembled(packet, whole, next);
        if (!next.is_fragment) visit(next, take);
      }
    } else if (packet.is_udp()) {
      take(packet);
    }
  }

  decode::Settings decode_settings_;
  flow::Settings flow_settings_;
  decode::Decoder decoder_;
  Budget fragments_;
  flow::Defragmenter defragmenter_;
  decode::Packet outermost_;
};

}  // namespace

void collect_from_captures(const std::vector<std::string>& paths, const CollectSettings& settings,
                           CounterRegistry& counters, const Deliver& deliver, const Report& report,
                           const std::function<bool(double)>& progress, int stop_fd) {
  const auto on_link_type = [&report](const std::string& path, LinkType link) {
    if (!decode::is_supported(link) && report)
      report(path + ": unsupported link type " + capture::link_type_name(link));
  };
  capture::FileReader reader(paths, {.on_warning = report, .on_link_type = on_link_type, .stop_fd = stop_fd});
  Decoder decoder(settings, counters);
  StateFile state_file(settings.state_file, decoder, report);
  DatagramFinder finder(counters);
  std::vector<event::FlowRecord> flows;
  const auto take = [&](const decode::Packet& packet) {
    decoder.decode(packet.source, packet.payload, packet.frame->time, flows);
    if (flows.size() < kFlowsAtOnce) return;
    deliver(flows);
    flows.clear();
  };
  for (capture::Batch batch; progress(reader.progress()) && reader.read(batch);) {
    for (const Frame& frame : batch.frames) finder.find(frame, take);
    finder.expire(batch.frames.back().time);
    if (!flows.empty() && reader.may_wait()) deliver(std::exchange(flows, {}));
  }
  if (!flows.empty()) deliver(flows);
  state_file.save(true);
}

}  // namespace weir::netflow
