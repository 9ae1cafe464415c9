#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "context.h"
#include "weir/base/text.h"

namespace weir::app {

/// Gives a field its value.
using Take = FunctionRef<void(Bytes)>;

inline void take_if_set(Take take, std::string_view text) {
  if (!text.empty()) take(as_bytes(text));
}

/// A parser's wish to leave the rest of the flow to another protocol.
struct Handover {
  std::string_view expected;  ///< empty if it may be any
  bool certain = false;       ///< both ends agreed on `expected`, so the bytes need not show it
  uint16_t port = 0;          ///< of the server at the far end of a tunnel, if there is one
  PerDirection<std::string> unread;
};

/// A parser's view of its flow, and its way to the Listener.
class Session {
 public:
  Session(Context::State& shared, const Ends& flow_ends) : context(shared), ends(flow_ends) {}

  const Settings& settings() const { return context.settings; }
  bool is_tcp() const { return ends.transport == ip::kTcp; }
  bool wants(Record type) const { return context.wanted[static_cast<size_t>(type)]; }
  bool rules_read(size_t field) const {
    return (context.protocols[protocol].fields_in_use >> field & 1) != 0;
  }

  /// Numbers a new or reused transaction.
  void begin(Transaction& transaction) {
    transaction.id = next_id_++;
    transaction.protocol = protocol;
    transaction.stage = {};
    transaction.revised = {};
    transaction.attachment.reset();
    context.protocols[protocol].transactions->add();
  }
  /// Does nothing if the transaction has come that far already.
  void advance(Transaction& transaction, Direction direction, Stage stage) {
    if (stage <= transaction.stage[direction]) return;
    transaction.stage[direction] = stage;
    forget_numbers();
    listener->on_progress(transaction, direction);
  }
  void deliver(Transaction& transaction, Direction direction, const BodyPiece& piece) {
    forget_numbers();
    listener->on_body(transaction, direction, piece);
  }
  void log(Record type, const Transaction& transaction, Direction direction,
           FunctionRef<void(JsonWriter&)> members) const {
    if (wants(type)) listener->on_record(record_name(type), &transaction, direction, members);
  }
  void anomaly(std::string_view name, Transaction* transaction, Direction direction) {
    forget_numbers();
    listener->on_anomaly(name, transaction, direction);
  }
  /// An anomaly after which the parser does not know where in the stream it is.
  void fault(std::string_view name, Transaction* transaction, Direction direction) {
    context.protocols[protocol].errors->add();
    anomaly(name, transaction, direction);
  }
  void count(Limit limit) const { context.limits[static_cast<size_t>(limit)]->add(); }
  void hand_over(Handover next) { handover = std::make_unique<Handover>(std::move(next)); }

  /// The value of a number field.
  Bytes number(uint64_t value) const {
    std::array<uint8_t, 8>& bytes = context.numbers.emplace_back();
    store_be(bytes.data(), value);
    return bytes;
  }
  void forget_numbers() const {
    if (!context.numbers.empty()) context.numbers.clear();
  }

  Context::State& context;
  Ends ends;
  Listener* listener = nullptr;  ///< of the Conversation call in progress
  ProtocolId protocol = kUnknown;
  ProtocolId original = kUnknown;
  bool encrypted = false;
  std::unique_ptr<Handover> handover;

 private:
  uint64_t next_id_ = 0;
};

}  // namespace weir::app
