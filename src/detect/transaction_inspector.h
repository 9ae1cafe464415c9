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
  };

  /// The text of one piece of a body, after the history that is kept.
  struct BodyText {
    Bytes text;
    size_t fresh = 0;
    uint64_t offset = 0;
    bool complete = false;
  };

  Visit begin(const Subject& subject, app::Transaction& transaction, TransactionState& state);
  void scan_fields(Visit& visit);
  void run(Visit& visit);
  bool is_due(const Signature& signature, bool fresh, const Visit& visit) const;
  void try_rule(SignatureId id, Visit& visit);
  bool holds_with_payload(const Signature& signature, Visit& visit);

  BodyText text_of(BodyState& body, const app::BodyPiece& piece) const;
  void scan_body(BodyState& body, const Scanner& scanner, const app::BodyPiece& piece, const BodyText& text);
  void run_slices(Visit& visit, BodyState& body, const Scanner& scanner, const BodyText& text);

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
