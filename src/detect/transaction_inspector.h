#pragma once

#include "packet_inspector.h"
#include "transaction_state.h"

namespace weir::detect {

/// Runs the rules that read a protocol's fields and bodies, each when all that it reads has come.
class TransactionInspector {
 public:
  TransactionInspector(Evaluator& evaluator, Wakeups& wakeups, Budget& windows, CounterRegistry& counters);

  /// Marks the start of another packet.
  void next_packet() { ++packet_; }

  /// Also takes note of the subject's anomalies.
  void inspect(const Subject& subject, app::Transaction& transaction);
  void inspect_body(const Subject& subject, app::Transaction& transaction, const app::BodyPiece& piece);

 private:
  /// One call's context.
  struct Visit {
    Subject subject;
    app::Transaction& transaction;
    const TransactionPlan& plan;
    TransactionState& state;
    TransactionState::Side& side;
    Inputs inputs;
    // Which rules on the body at hand are worth trying.
    bool retry_woken = false;
    bool try_negations = false;
    FunctionRef<Bytes()> body_bytes;  ///< fills in inputs.body_view, if any rule is to be tried
  };

  Visit begin(const Subject& subject, app::Transaction& transaction, TransactionState& state);
  void scan_fields(Visit& visit);
  void run(Visit& visit);
  bool is_quiet(const Visit& visit) const;
  bool is_due(const Signature& signature, bool fresh, const Visit& visit) const;
  void try_rule(SignatureId id, Visit& visit);
  Bytes turn_of(const StreamState& stream);
  bool holds_with_payload(const Signature& signature, Visit& visit);

  void take_plain(Visit& visit, BodyState& body, const Scanner& scanner, const app::BodyPiece& piece);
  void take_inflated(Visit& visit, BodyState& body, const Scanner& scanner, const app::BodyPiece& piece);
  bool is_stale(BodyState& body) const;
  /// Judges the body's text up to `end`, in which `found` are the literals that are new.
  void judge(Visit& visit, BodyState& body, const Scanner& scanner, bool near_start, uint64_t end,
             std::span<const match::Match> found);

  Evaluator& evaluator_;
  Wakeups& wakeups_;
  Budget& windows_;
  std::unique_ptr<TransactionState> spare_;  ///< for transactions that are over in one call
  uint64_t packet_ = 1;
  match::Matches body_matches_;
  std::vector<std::string_view> anomalies_;
  Counter& body_bytes_;
  Counter& inflated_bytes_;
  Counter& skipped_bytes_;
};

}  // namespace weir::detect
