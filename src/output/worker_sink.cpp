#include "worker_sink.h"

#include <fmt/core.h>

#include <algorithm>

#include "fast.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

bool lists_type(const std::vector<std::string>& types, std::string_view type) {
  return std::find(types.begin(), types.end(), type) != types.end();
}

}  // namespace

WorkerSink::WorkerSink(const EveEncoder& encoder, std::vector<std::string> types, Writer& writer,
                       AlertTally& tally, Counter& shed)
    : encoder_(encoder),
      types_(std::move(types)),
      writer_(writer),
      tally_(tally),
      shed_(shed),
      eve_alerts_(lists_type(types_, "alert")),
      eve_flows_(lists_type(types_, "flow")),
      fast_alerts_(writer.has(Log::fast)),
      frames_(writer.has(Log::pcap)) {}

bool WorkerSink::wants(std::string_view type) const {
  // Alerts are tallied even when no log takes them.
  return lists_type(types_, type) || type == "alert" || (frames_ && type == "pcap");
}

bool WorkerSink::admit() {
  if (!writer_.congested()) return true;
  shed_.add();
  return false;
}

void WorkerSink::added(Batch& batch) {
  ++batch.records;
  if (batch.bytes.size() >= kBatchBytes) writer_.submit(batch);
}

void WorkerSink::save_frame(const Frame& frame, std::string_view comment) {
  // Submitted before and not after, so that the frame's next alert still finds its block.
  if (pcap_.bytes.size() >= kBatchBytes && !packet_blocks_.repeats(frame)) writer_.submit(pcap_);
  if (packet_blocks_.append(pcap_.bytes, frame, comment)) ++pcap_.records;
}

void WorkerSink::on_alert(const event::Alert& alert) {
  const event::Signature& signature = alert.signature;
  {
    const std::lock_guard lock(tally_.mutex);
    AlertCount& entry = tally_.by_rule[uint64_t{signature.gid} << 32 | signature.sid];
    if (entry.count == 0 || entry.message != signature.message) {
      entry = {signature.gid, signature.sid, std::string(signature.message), entry.count};
    }
    ++entry.count;
  }
  if (eve_alerts_) {
    encoder_.append(eve_.bytes, alert);
    added(eve_);
  }
  if (fast_alerts_) {
    append_fast_line(fast_.bytes, alert);
    added(fast_);
  }
  if (frames_ && alert.frame != nullptr) {
    save_frame(*alert.frame, fmt::format("[{}:{}:{}] flow_id {}: {}", signature.gid, signature.sid,
                                         signature.rev, alert.origin.flow_id, printable(signature.message)));
  }
}

void WorkerSink::on_flow(const event::Flow& flow) {
  if (!eve_flows_ || !admit()) return;
  encoder_.append(eve_.bytes, flow);
  added(eve_);
}

void WorkerSink::on_record(const event::Record& record) {
  if (!lists_type(types_, record.type) || !admit()) return;
  encoder_.append(eve_.bytes, record);
  added(eve_);
}

void WorkerSink::on_tagged_frame(const event::Origin& /*origin*/, const Frame& frame) {
  if (frames_ && admit()) save_frame(frame, {});
}

void WorkerSink::submit_all() {
  for (Batch* batch : {&fast_, &eve_, &pcap_}) writer_.submit(*batch);
}

}  // namespace weir::output
