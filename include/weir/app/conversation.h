#pragma once

#include "weir/app/transaction.h"
#include "weir/base/budget.h"

namespace weir::app {

struct Settings {
  bool is_inline = false;  ///< set by the engine: nothing may be held back, as a verdict waits for it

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

  ProtocolId protocol() const;
  /// As each direction's own first bytes showed it.
  ProtocolId protocol(Direction direction) const;
  /// What it was before CONNECT, an upgrade or STARTTLS; otherwise kUnknown.
  ProtocolId original_protocol() const;
  /// The transaction that the latest data belonged to, for alerts from payload rules; may be null.
  Transaction* current(Direction direction);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::app
