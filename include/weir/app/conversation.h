#pragma once

#include "weir/app/transaction.h"
#include "weir/base/address.h"
#include "weir/base/budget.h"

namespace weir::app {

struct Settings {
  enum class Hashing : uint8_t { all, downloads, none };
  /// Suricata's choices. weir never bypasses a flow, so the last is the same as the first.
  enum class Encrypted : uint8_t { track_only, full, bypass };

  bool is_inline = false;  ///< set by the engine: nothing may be held back, as a verdict waits for it
  uint64_t request_body_limit = 0;
  uint64_t response_body_limit = 0;
  uint8_t coding_layer_limit = 4;
  uint64_t compression_bomb_limit = 8 * kMiB;
  bool double_decode_path = false;
  bool double_decode_query = false;
  Hashing hashing = Hashing::downloads;
  Encrypted encrypted_tls = Encrypted::track_only;
  Encrypted encrypted_ssh = Encrypted::track_only;

  void declare(SettingTable& table);
};

/// What one worker's conversations share: scratch memory, counters, announced data channels.
class Context {
 public:
  /// `wants` says whether an EVE record type is read; it is asked here, once.
  Context(const Settings& settings, const match::Settings& match, Budget& budget, CounterRegistry& counters,
          FunctionRef<bool(std::string_view)> wants);
  ~Context();

  /// Packet time, for what expires.
  void set_time(Timestamp now);
  /// The fields that rules read, a bit for each index. A file's digests are computed for rules only if so.
  void set_fields_in_use(ProtocolId protocol, uint64_t fields);

  struct State;
  State& state() { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

struct Ends {
  Endpoint client;
  Endpoint server;
  uint8_t transport = 0;  ///< ip::kTcp or ip::kUdp
  bool midstream = false;
};

/// The application layer of one flow: finds its protocol, on any port, and parses it.
class Conversation {
 public:
  Conversation(Context& context, const Ends& ends);
  ~Conversation();

  /// Comes before feed() with the same data, so that the protocol is known before payload rules run.
  /// True if the data shows client and server to be the wrong way round; the conversation has then swapped
  /// its own, and the caller must go on with the opposite direction.
  bool identify(Direction direction, Bytes data);

  /// The next bytes of a TCP stream, after `gap` lost ones; or one UDP datagram.
  void feed(Direction direction, Bytes data, uint64_t gap, Listener& listener);
  /// Nothing more comes in that direction.
  void close(Direction direction, Listener& listener);
  /// The flow has ended: completes and logs what is open.
  void finish(Listener& listener);

  /// Passively, compressed input is collected so that it is inflated in long runs. On a live interface the
  /// engine calls flush() on a conversation that has been holding some for a moment.
  bool is_holding() const;
  void flush(Listener& listener);

  /// The rest of the flow is ciphertext, in which payload rules could match only by chance.
  bool is_encrypted() const { return summary_.encrypted; }

  ProtocolId protocol() const { return summary_.protocol; }
  /// As each direction's own first bytes showed it.
  ProtocolId protocol(Direction direction) const { return summary_.shown[direction]; }
  /// What it was before CONNECT, an upgrade or STARTTLS; otherwise kUnknown.
  ProtocolId original_protocol() const { return summary_.original; }
  /// The transaction that the latest data belonged to, for alerts from payload rules; may be null.
  Transaction* current(Direction direction);

 private:
  /// Asked for on every packet, so it is kept where reading it costs no cache miss.
  struct Summary {
    ProtocolId protocol = kUnknown;
    ProtocolId original = kUnknown;
    PerDirection<ProtocolId> shown;
    bool encrypted = false;
  };
  struct State;

  Summary summary_;
  std::unique_ptr<State> state_;
};

}  // namespace weir::app
