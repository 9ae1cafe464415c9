#pragma once

#include <mutex>
#include <unordered_map>

#include "eve.h"
#include "pcapng.h"
#include "weir/output/logs.h"
#include "weir/output/writer.h"

namespace weir::output {

/// One worker's alerts by rule. Its lock is contended only while a status is made.
struct AlertTally {
  mutable std::mutex mutex;
  std::unordered_map<uint64_t, AlertCount> by_rule;
};

/// Encodes one worker's events into batches, and submits each when it is full or flushed.
class WorkerSink final : public event::Sink {
 public:
  WorkerSink(const EveEncoder& encoder, std::vector<std::string> types, Writer& writer, AlertTally& tally,
             Counter& shed);
  ~WorkerSink() override { submit_all(); }

  void on_alert(const event::Alert& alert) override;
  void on_flow(const event::Flow& flow) override;
  void on_record(const event::Record& record) override;
  void on_tagged_frame(const event::Origin& origin, const Frame& frame) override;
  bool wants(std::string_view type) const override;
  void flush() override { submit_all(); }

 private:
  /// False, and counted, while the queue has room for alerts only.
  bool admit();
  void added(Batch& batch);
  void save_frame(const Frame& frame, std::string_view comment);
  void submit_all();

  EveEncoder encoder_;
  std::vector<std::string> types_;
  Writer& writer_;
  AlertTally& tally_;
  Counter& shed_;
  PacketBlocks packet_blocks_;
  Batch eve_{Log::eve};
  Batch fast_{Log::fast};
  Batch pcap_{Log::pcap};
  bool eve_alerts_;
  bool eve_flows_;
  bool fast_alerts_;
  bool frames_;
};

}  // namespace weir::output
