#include "weir/fleet/fleet.h"

#include <unistd.h>

#include "inserts.h"
#include "kafka.h"
#include "weir/base/error.h"
#include "weir/output/writer.h"

namespace weir::fleet {
namespace {

std::string host_name() {
  std::array<char, 256> name{};
  return ::gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "weir";
}

/// Encodes one thread's flows and alerts as rows for ClickHouse.
class RowSink final : public event::Sink {
 public:
  RowSink(output::Writer& writer, CounterRegistry& counters)
      : writer_(writer),
        shed_(counters.counter("fleet.clickhouse.queue.shed",
                               "Flows left out while the queue was nearly full")) {}
  ~RowSink() override { writer_.submit(batch_); }

  void add(const event::FlowRecord& record) {
    if (writer_.congested()) return shed_.add();
    append_flow_line(batch_.bytes, record);
    added();
  }
  void on_flow(const event::Flow& flow) override {
    event::split_by_direction(flow, [this](const event::FlowRecord& record) { add(record); });
  }
  void on_alert(const event::Alert& alert) override {
    append_alert_line(batch_.bytes, alert);
    added();
  }
  bool wants(std::string_view type) const override { return type == "flow" || type == "alert"; }
  void flush() override { writer_.submit(batch_); }

 private:
  void added() {
    ++batch_.records;
    if (batch_.bytes.size() >= output::kBatchBytes) writer_.submit(batch_);
  }

  output::Writer& writer_;
  Counter& shed_;
  output::Batch batch_;
};

}  // namespace

struct Fleet::State {
  CounterRegistry& counters;
  bool live;
  std::vector<std::unique_ptr<Shipper>> shippers;
  std::unique_ptr<output::Writer> row_writer;  ///< null without ClickHouse
  std::unique_ptr<RowSink> collected;
};

Fleet::Fleet(const Settings& settings, output::Settings& logs, output::Run& run, CounterRegistry& counters)
    : state_(new State{counters, run.live}) {
  if (settings.enabled() && logs.sensor_name.empty()) logs.sensor_name = host_name();
  const auto ship = [&](const std::string& name, std::unique_ptr<Transport> transport) -> Shipper& {
    return *state_->shippers.emplace_back(std::make_unique<Shipper>(
        name, settings.spool, run.live, std::move(transport), counters, run.report));
  };
  std::vector<output::ExtraSink> sinks;
  if (!settings.kafka.brokers.empty()) {
    sinks.push_back(
        {"kafka",
         ship("kafka", make_kafka_transport(settings.kafka, logs.sensor_name, counters)).make_sink()});
  }
  if (!settings.clickhouse.url.empty()) {
    Shipper& shipper = ship("clickhouse", make_clickhouse_transport(settings.clickhouse, logs.sensor_name));
    if (settings.clickhouse.events)
      sinks.push_back({"clickhouse", without_flow_records(shipper.make_sink())});
    state_->row_writer = std::make_unique<output::Writer>(counters, "fleet.clickhouse", run.report);
    state_->row_writer->add(output::Log::eve, "spool", shipper.make_sink());
    if (run.live) state_->row_writer->start_thread(logs.queue_size);
    state_->collected = std::make_unique<RowSink>(*state_->row_writer, counters);
  }
  std::move(sinks.begin(), sinks.end(), std::back_inserter(run.eve_sinks));
}

Fleet::~Fleet() = default;

std::unique_ptr<event::Sink> Fleet::make_sink() {
  if (!state_->row_writer) return std::make_unique<event::Sink>();
  return std::make_unique<RowSink>(*state_->row_writer, state_->counters);
}

void Fleet::append(std::span<const event::FlowRecord> records) {
  if (!state_->collected) return;
  for (const event::FlowRecord& record : records) state_->collected->add(record);
  state_->collected->flush();
}

void Fleet::close() {
  if (state_->row_writer) state_->row_writer->stop();
  for (const auto& shipper : state_->shippers) shipper->begin_finish();
  uint64_t evicted = 0;
  for (const auto& shipper : state_->shippers) {
    shipper->finish();
    evicted += shipper->lost();
  }
  if (state_->live) return;
  const std::string failure = state_->row_writer ? state_->row_writer->first_failure() : "";
  if (!failure.empty()) throw Error(failure + "; ClickHouse will lack some rows");
  if (evicted != 0)
    throw Error(std::to_string(evicted) + " events did not fit the spool; raise fleet.spool.size");
  if (const uint64_t rejected = state_->counters.value("fleet.kafka.rejected")) {
    throw Error("Kafka rejected " + std::to_string(rejected) + " records as too large or invalid");
  }
}

}  // namespace weir::fleet
