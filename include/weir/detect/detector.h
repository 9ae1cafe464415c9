#pragma once

#include <functional>

#include "weir/detect/database.h"
#include "weir/detect/trace.h"

namespace weir::detect {

/// Thresholds and host bits, which all workers share and which outlive a reload. Thread-safe.
class SharedState {
 public:
  SharedState(size_t memory, CounterRegistry& counters);
  ~SharedState();

  struct Tables;
  Tables& tables() { return *tables_; }

 private:
  std::unique_ptr<Tables> tables_;
};

/// A match that is to be logged. Valid during the callback.
struct Finding {
  const rules::Rule& rule;
  const rules::Description& description;
  const Subject& subject;
  bool blocks = false;
  bool from_stream = false;
  std::optional<uint64_t> transaction_id;
  std::string_view transaction_json;  ///< the transaction's members, as it was when the rule matched
  event::Evidence evidence;
  Bytes stream;  ///< the stream data that was inspected, if `from_stream`
};

struct Conclusion {
  Verdict verdict = Verdict::forward;

  const char* limit_reached =
      nullptr;  ///< an anomaly's name, the first time in a flow that a rule is given up
};

/// What is known about a packet beside its headers.
struct PacketFacts {
  bool first_in_direction = false;
  bool contradicts =
      false;               ///< a retransmission with other bytes; its payload has been put back to the first
  bool encrypted = false;  ///< its payload is ciphertext, in which any match would be chance
  bool protocol_identified = false;    ///< by this packet
  bool reassembled = false;            ///< its payload is inspected as part of the stream
  const flow::Chunk* chunk = nullptr;  ///< the stream's next bytes; with a packet, they are its payload
};

/// One worker's rule evaluation. The inspect calls for one packet collect matches, and conclude() acts on
/// them.
class Detector {
 public:
  /// `before_sharing` is called before anything in `shared` is touched.
  Detector(const Settings& settings, SharedState& shared, Budget& windows, CounterRegistry& counters,
           std::function<void()> before_sharing);
  ~Detector();

  void use(std::shared_ptr<const Database> database);
  void set_tracer(Tracer* tracer);

  /// Shortens the window of a stream that has been idle for long. False if there is none to shorten.
  bool trim_a_window();

  /// `alert ether` rules.
  bool has_frame_rules() const { return has_frame_rules_; }
  void inspect_frame(const Subject& subject);
  /// Stream data that is not just the packet's payload comes in a call of its own, with no packet in
  /// `subject`.
  void inspect_packet(const Subject& subject, const PacketFacts& facts);
  void inspect_transaction(const Subject& subject, app::Transaction& transaction);
  void inspect_body(const Subject& subject, app::Transaction& transaction, const app::BodyPiece& piece);
  /// The application layer's anomalies, which are in `subject`.
  void inspect_anomalies(const Subject& subject, app::Transaction* transaction);

  bool has_conclusion() const;
  /// One packet can release any number of transactions; when this is true, conclude() should not wait for the
  /// rest.
  bool has_many_matches() const;
  /// Applies order, thresholds and actions, and reports what is left.
  Conclusion conclude(FunctionRef<void(const Finding&)> report);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
  bool has_frame_rules_ = false;
};

}  // namespace weir::detect
