#include "weir/detect/detector.h"

#include "transaction_inspector.h"

namespace weir::detect {

struct Detector::Parts {
  Parts(const Settings& settings, SharedState& shared, Budget& windows, CounterRegistry& counters,
        std::function<void()> before_sharing)
      : evaluator(settings, shared, counters, std::move(before_sharing)),
        packets(evaluator, wakeups, windows, counters),
        transactions(evaluator, wakeups, windows, counters) {}

  Evaluator evaluator;
  Wakeups wakeups;
  PacketInspector packets;
  TransactionInspector transactions;
};

Detector::Detector(const Settings& settings, SharedState& shared, Budget& windows, CounterRegistry& counters,
                   std::function<void()> before_sharing)
    : parts_(std::make_unique<Parts>(settings, shared, windows, counters, std::move(before_sharing))) {}
Detector::~Detector() = default;

void Detector::use(std::shared_ptr<const Database> database) {
  parts_->wakeups.hits = match::Hits(database->prefilter.literal_count);
  parts_->wakeups.datagram_hits.clear();
  has_frame_rules_ = database->frame_patterns || !database->plain_frame_rules.empty();
  parts_->evaluator.use(std::move(database));
}

void Detector::set_tracer(Tracer* tracer) { parts_->evaluator.set_tracer(tracer); }

void Detector::inspect_frame(const Subject& subject) { parts_->packets.inspect_frame(subject); }

void Detector::inspect_packet(const Subject& subject, const PacketFacts& facts) {
  parts_->transactions.next_packet();
  parts_->packets.inspect(subject, facts);
}

void Detector::inspect_transaction(const Subject& subject, app::Transaction& transaction) {
  parts_->transactions.inspect(subject, transaction);
}

void Detector::inspect_body(const Subject& subject, app::Transaction& transaction,
                            const app::BodyPiece& piece) {
  parts_->transactions.inspect_body(subject, transaction, piece);
}

void Detector::inspect_anomalies(const Subject& subject, app::Transaction* transaction) {
  parts_->packets.inspect_anomalies(subject, transaction);
  if (transaction != nullptr && parts_->evaluator.database().transactions_read_anomalies) {
    parts_->transactions.inspect(subject, *transaction);
  }
}

bool Detector::has_conclusion() const { return parts_->evaluator.has_conclusion(); }

bool Detector::has_many_matches() const {
  const Evaluator& evaluator = parts_->evaluator;
  return evaluator.queue().size() > evaluator.settings().alerts_per_packet / 4;
}

bool Detector::trim_a_window() { return parts_->packets.trim_a_window(); }

Conclusion Detector::conclude(FunctionRef<void(const Finding&)> report) {
  return parts_->evaluator.conclude(report);
}

}  // namespace weir::detect
