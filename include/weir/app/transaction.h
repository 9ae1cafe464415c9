#pragma once

#include <memory>
#include <string>

#include "weir/app/protocol.h"
#include "weir/base/attachment.h"
#include "weir/base/function_ref.h"
#include "weir/base/json.h"
#include "weir/match/inflate.h"

namespace weir::app {

/// A request and its response, or whatever unit a protocol's rules fire once in.
class Transaction {
 public:
  virtual ~Transaction() = default;

  /// Gives each value of a text or number field, and none if it is absent. The bytes must stay valid and
  /// unchanged until the Listener call that asked returns. A request's fields can be read during its
  /// response.
  virtual void read(size_t field, Direction direction, FunctionRef<void(Bytes)> take) = 0;

  /// Writes the members that an alert on this transaction carries: "http": {...}.
  virtual void describe(JsonWriter& json) = 0;

  uint64_t id = 0;  ///< from 0 within a flow
  ProtocolId protocol = kUnknown;
  PerDirection<Stage> stage;
  /// Set with kComplete if fields of earlier stages have grown since (HTTP trailers), and deserve a new look.
  PerDirection<bool> revised;
  std::unique_ptr<Attachment> attachment;  ///< the detector's
};

/// The next bytes of a body or a file, after every transfer and content coding is undone.
struct BodyPiece {
  size_t field = 0;
  Bytes fresh;          ///< may be empty when it, or `inflated`, is `last`
  uint64_t offset = 0;  ///< of fresh[0]. Zero starts a new body; a jump forward is a gap
  bool last = false;    ///< always comes, also for a body that is cut short
  const match::Inflated* inflated = nullptr;  ///< set when `fresh` is exactly this piece's new bytes
};

/// Called from inside Conversation's methods.
class Listener {
 public:
  virtual ~Listener() = default;

  /// transaction.stage[direction] has grown. Stages that one chunk passes together, with no body between,
  /// come as one call. A direction that has begun always reaches kComplete, at the latest when the flow ends.
  virtual void on_progress(Transaction& transaction, Direction direction) = 0;
  virtual void on_body(Transaction& transaction, Direction direction, const BodyPiece& piece) = 0;

  /// An EVE record: `members` writes the object named `type`, and any beside it. `direction` says which end
  /// is the record's source.
  virtual void on_record(std::string_view type, const Transaction* transaction, Direction direction,
                         FunctionRef<void(JsonWriter&)> members) = 0;
  /// `name` is in the protocol's `anomalies`, or starts with "applayer_".
  virtual void on_anomaly(std::string_view name, Transaction* transaction, Direction direction) = 0;
};

}  // namespace weir::app
