#include "transaction_inspector.h"

#include <algorithm>

namespace weir::detect {
namespace {

using Progress = TransactionState::Progress;

uint64_t lasting_key(const rules::Rule& rule) { return uint64_t{rule.gid} << 32 | rule.sid; }

}  // namespace

TransactionInspector::TransactionInspector(Evaluator& evaluator, Wakeups& wakeups, Budget& windows,
                                           CounterRegistry& counters)
    : evaluator_(evaluator),
      wakeups_(wakeups),
      windows_(windows),
      body_bytes_(
          counters.counter("detect.body_bytes", "Bytes of bodies and files inspected, after decoding")),
      inflated_bytes_(
          counters.counter("detect.body_bytes_inflated", "Those that came out of gzip or deflate")),
      skipped_bytes_(counters.counter("detect.body_bytes_skipped", "Those that COIN did not have to scan")) {}

void TransactionInspector::inspect(const Subject& subject, app::Transaction& transaction) {
  if (!evaluator_.database().plans[transaction.protocol][subject.direction].has_rules) return;
  const bool borrowed = !transaction.attachment;
  if (borrowed && !spare_) spare_ = std::make_unique<TransactionState>(windows_);
  TransactionState& state = borrowed ? *spare_ : static_cast<TransactionState&>(*transaction.attachment);

  Visit visit = begin(subject, transaction, state);
  TransactionState::Side& side = visit.side;
  wakeups_.hits.clear();
  run(visit);

  const bool complete = transaction.stage[subject.direction] == app::kComplete;
  if (complete) side.bodies.clear();
  if (borrowed && complete && side.progress.empty() && side.anomalies.empty() && state.bits.memory() == 0) {
    side.scanned = side.tried = side.tried_before_packet = TransactionState::Side::kNoStage;
    side.field_hits.clear();
    return;
  }
  state.update_charge();
  if (borrowed) transaction.attachment = std::move(spare_);
}

TransactionInspector::Visit TransactionInspector::begin(const Subject& subject, app::Transaction& transaction,
                                                        TransactionState& state) {
  TransactionState::Side& side = state.sides[subject.direction];
  if (std::exchange(side.generation, evaluator_.generation()) != evaluator_.generation()) {
    side.scanned = TransactionState::Side::kNoStage;
    side.field_hits.clear();
    // Which sections have matched means nothing to a rule that may have been rewritten.
    std::erase_if(side.progress, [](const Progress& entry) { return entry.settled != Progress::kFired; });
  }
  if (std::exchange(side.packet, packet_) != packet_) side.tried_before_packet = side.tried;
  if (transaction.revised[subject.direction])
    side.scanned = side.tried = side.tried_before_packet = TransactionState::Side::kNoStage;
  for (const std::string_view name : subject.anomalies) {
    if (std::find(side.anomalies.begin(), side.anomalies.end(), name) == side.anomalies.end()) {
      side.anomalies.emplace_back(name);
    }
  }
  anomalies_.assign(side.anomalies.begin(), side.anomalies.end());

  Visit visit{subject, transaction, evaluator_.database().plans[transaction.protocol][subject.direction],
              state,   side,        Inputs{.transaction = &transaction, .bodies_seen = side.bodies_seen}};
  visit.subject.app_protocol = transaction.protocol;
  visit.subject.anomalies = anomalies_;
  scan_fields(visit);
  return visit;
}

void TransactionInspector::scan_fields(Visit& visit) {
  const Direction direction = visit.subject.direction;
  const int stage = visit.transaction.stage[direction];
  const int scanned = std::exchange(visit.side.scanned, stage);
  evaluator_.fields().forget();
  if (scanned == stage) return;
  const Database& database = evaluator_.database();
  const Audience audience = evaluator_.header_of(visit.subject).audience;
  match::Hits& hits = wakeups_.hits;
  hits.clear();
  for (const TransactionPlan::Scan& scan : visit.plan.fields) {
    if (scan.ready <= scanned || scan.ready > stage) continue;
    const Scanner& scanner = database.prefilter.scanner(scan.buffer, direction, audience);
    if (scanner.empty()) continue;
    for (const Bytes value : evaluator_.fields().of_field(scan.buffer, database.catalog[scan.buffer],
                                                          visit.transaction, direction)) {
      scanner.scan(value, 0, true, wakeups_.matches, hits);
    }
  }
  visit.side.field_hits.insert(visit.side.field_hits.end(), hits.literals().begin(), hits.literals().end());
}

/// Wakes rules with the body's hits, which are in place, and those of the fields and the payload; and tries
/// them.
void TransactionInspector::run(Visit& visit) {
  const Database& database = evaluator_.database();
  const Subject& subject = visit.subject;
  match::Hits& hits = wakeups_.hits;
  for (const uint32_t literal : visit.side.field_hits) hits.add(literal, false);
  if (subject.protocol != ip::kTcp) {
    if (subject.packet != nullptr) {
      for (const uint32_t literal : wakeups_.datagram_hits) hits.add(literal, false);
    }
  } else if (StreamState* stream = subject.state->streams[subject.direction].get();
             stream != nullptr && stream->generation == evaluator_.generation() &&
             stream->last_hit > stream->window.start()) {
    visit.side.stream_hit = stream->last_hit;
    stream->hits.recall(stream->window.start(), hits);
  }

  std::vector<uint32_t>& woken = wakeups_.rules;
  woken.clear();
  visit.side.watches = false;
  const auto consider = [&](SignatureId id, bool fresh) {
    const Signature& signature = database.signatures[id];
    if (!may_fit(signature, subject) && !evaluator_.is_traced()) return;
    visit.side.watches |= !signature.has_body && (signature.has_payload || signature.reads_anomalies);
    if (is_due(signature, fresh, visit)) woken.push_back(id);
  };
  database.prefilter.transaction_rules.wake(hits, consider);
  for (const SignatureId id : visit.plan.unkeyed) consider(id, false);
  if (visit.inputs.body == nullptr) {
    for (const Progress& entry : visit.side.progress) {
      if (entry.settled != Progress::kFired) woken.push_back(entry.id);
    }
  }
  std::sort(woken.begin(), woken.end());
  woken.erase(std::unique(woken.begin(), woken.end()), woken.end());
  if (!woken.empty() && visit.body_bytes) visit.inputs.body_view.bytes = visit.body_bytes();
  for (const SignatureId id : woken) try_rule(id, visit);
  visit.side.tried = visit.transaction.stage[subject.direction];
}

/// Whether nothing but the body has changed since the last run(), for any rule that was woken then.
bool TransactionInspector::is_quiet(const Visit& visit) const {
  const Subject& subject = visit.subject;
  const TransactionState::Side& side = visit.side;
  const int stage = visit.transaction.stage[subject.direction];
  const StreamState* stream = subject.state->streams[subject.direction].get();
  return subject.protocol == ip::kTcp && !side.watches && side.tried == stage &&
         side.tried_before_packet == stage &&
         (stream == nullptr || stream->last_hit <= std::max(side.stream_hit, stream->window.start()));
}

bool TransactionInspector::is_due(const Signature& signature, bool fresh, const Visit& visit) const {
  const Direction direction = visit.subject.direction;
  const int stage = visit.transaction.stage[direction];
  if (signature.has_body) {
    if (visit.inputs.body == nullptr)
      return stage == app::kComplete && (signature.minds_absence || evaluator_.is_traced());
    if (!signature.monotone) return visit.try_negations;
    return fresh || (visit.retry_woken && !signature.literals_decide);
  }
  // A rule on fields is tried once, when the last of them is ready; but again while what else it reads can
  // change.
  const int tried = signature.has_payload || signature.reads_anomalies ? TransactionState::Side::kNoStage
                    : signature.reads_state                            ? visit.side.tried_before_packet
                                                                       : visit.side.tried;
  if (tried == stage) return false;
  if (tried == TransactionState::Side::kNoStage && stage == app::kComplete) return true;
  const Database& database = evaluator_.database();
  int ready = 0;
  for (const BufferId buffer : database.buffers_of(signature)) {
    const app::Stage field =
        database.catalog[buffer].source->places[visit.transaction.protocol].ready[direction];
    if (field != app::kNever) ready = std::max<int>(ready, field);
  }
  return tried < ready && ready <= stage;
}

void TransactionInspector::try_rule(SignatureId id, Visit& visit) {
  const Signature& signature = evaluator_.database().signatures[id];
  std::vector<Progress>& progress = visit.side.progress;
  const auto known = std::find_if(progress.begin(), progress.end(), [&](const Progress& entry) {
    return entry.rule == lasting_key(*signature.rule);
  });
  visit.inputs.settled = known != progress.end() ? known->settled : 0;
  if (visit.inputs.settled == Progress::kFired) return;

  Evaluator::Occasion occasion{visit.subject, &visit.transaction, &visit.state.bits};
  const bool fired = evaluator_.attempt(id, occasion, [&] {
    const bool held = signature.has_payload
                          ? holds_with_payload(signature, visit)
                          : evaluator_.sections_hold(signature, visit.subject, visit.inputs);
    if (const auto& stream = visit.subject.state->streams[visit.subject.direction]; held && stream) {
      occasion.stream = turn_of(*stream);
    }
    return held;
  });
  const uint32_t settled = fired ? Progress::kFired : visit.inputs.settled;
  if (known != progress.end()) {
    known->settled = settled;
  } else if (settled != 0) {
    progress.push_back({lasting_key(*signature.rule), id, settled});
  }
}

Bytes TransactionInspector::turn_of(const StreamState& stream) {
  const Window& window = stream.window;
  return window.last(window.end() - std::max(window.start(), stream.turn_start), wakeups_.stream_text);
}

/// The payload of a transaction is its datagram, or what this end has sent since the other last spoke.
bool TransactionInspector::holds_with_payload(const Signature& signature, Visit& visit) {
  const Subject& subject = visit.subject;
  const auto holds_on = [&](Bytes payload) {
    visit.inputs.payload = {payload};
    return evaluator_.sections_hold(signature, subject, visit.inputs);
  };
  const StreamState* stream = signature.on_stream ? subject.state->streams[subject.direction].get() : nullptr;
  if (stream != nullptr && holds_on(turn_of(*stream))) return true;
  return (stream == nullptr || signature.on_packets) && subject.packet != nullptr &&
         holds_on(subject.packet->payload);
}

}  // namespace weir::detect
