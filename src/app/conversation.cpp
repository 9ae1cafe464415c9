#include "weir/app/conversation.h"

#include "dissector.h"
#include "ftp/ftp.h"

namespace weir::app {
namespace {

/// A stream whose first bytes leave a probe in doubt after this many is not that protocol.
constexpr size_t kLongestSample = 2 * kKiB;
/// What is kept of one direction while the other may still show the protocol.
constexpr size_t kMostUndetected = 64 * kKiB;
/// So that junk sent ahead does not hide the datagrams after it.
constexpr uint8_t kDatagramsProbed = 8;

}  // namespace

struct Conversation::State {
  struct Side {
    ProtocolId shown = kUnknown;
    uint8_t datagrams = 0;
    bool closed = false;
    uint64_t lost_before = 0;  ///< bytes that came before `unread`, and after it, that no parser will get
    uint64_t lost_after = 0;
    std::string unread;
  };

  State(Context::State& context, const Ends& ends, Summary& published)
      : summary(published), session(context, ends), charge(context.budget), server_port(ends.server.port) {
    if (session.is_tcp() && ftp::claim_data_channel(session, parser)) {
      for (const Direction direction : kDirections) sides[direction].shown = session.protocol;
      settled = true;
      context.protocols[session.protocol].flows->add();
    }
    account();
  }

  bool wants_sample(Direction direction) const {
    const Side& side = sides[direction];
    if (session.is_tcp()) return side.shown == kUnknown;
    return side.datagrams == 0 || (!settled && side.datagrams < kDatagramsProbed);
  }

  bool identify(Direction direction, Bytes data) {
    Side& side = sides[direction];
    const ProtocolId peer = sides[opposite(direction)].shown;
    Sample sample{as_text(data),         direction,
                  session.is_tcp(),      session.ends.client.port,
                  server_port,           protocols()[peer].name,
                  session.ends.midstream};
    std::string joined;
    if (!side.unread.empty())
      sample.text = joined.append(side.unread).append(sample.text.substr(0, kLongestSample));

    const bool guessed = session.is_tcp() ? session.ends.midstream && session.original == kUnknown
                                          : side.datagrams == 0 && peer == kUnknown;
    const Recognition found = recognise(sample, guessed && !settled);
    ++side.datagrams;
    side.shown = found.protocol;
    // Once a parser runs, nothing more is kept for a second look.
    if (side.shown == kUnknown && (settled || sample.text.size() >= kLongestSample)) side.shown = kFailed;

    if (side.shown > kFailed && !settled) {
      settle(side.shown);
    } else if (side.shown > kFailed && side.shown != session.protocol && mismatch.empty()) {
      mismatch = "applayer_mismatch_protocol_both_directions";
    } else if (found.protocol == kFailed && parser && session.is_tcp() && mismatch.empty()) {
      mismatch = "applayer_detect_protocol_only_one_direction";
    } else if (side.shown == kFailed && !settled && (peer == kFailed || !session.is_tcp())) {
      fail();
    }
    if (found.reversed) {
      std::swap(session.ends.client, session.ends.server);
      std::swap(sides.items[0], sides.items[1]);
      server_port = session.ends.server.port;
    }
    publish();
    return found.reversed;
  }

  void settle(ProtocolId protocol) {
    settled = true;
    session.protocol = protocol;
    session.context.protocols[protocol].flows->add();
    if (const auto start = dissectors()[protocol].start) parser = start(session);
    if (expected != kUnknown && expected != protocol) mismatch = "applayer_unexpected_protocol";
  }

  void fail() {
    if (session.protocol == kFailed) return;
    session.protocol = kFailed;
    session.context.protocols[kFailed].flows->add();
    if (expected == kUnknown) return;
    mismatch =
        expected == find_protocol("tls") ? "applayer_no_tls_after_starttls" : "applayer_unexpected_protocol";
  }

  void feed(Direction direction, Bytes data, uint64_t gap) {
    if (!mismatch.empty()) session.anomaly(std::exchange(mismatch, {}), nullptr, direction);
    if (!settled) return keep(direction, data, gap);
    if (has_backlog) {
      has_backlog = false;
      catch_up(opposite(direction));
      catch_up(direction);
      if (!settled) return identify_and_feed(direction, data, gap);
    }
    if (!parser) return;
    if (gap != 0) {
      parser->skip(direction, gap);
      if (follow_handover()) return identify_and_feed(direction, data, gap);
    }
    if (data.empty()) return;
    parser->feed(direction, data);
    follow_handover();
  }

  void identify_and_feed(Direction direction, Bytes data, uint64_t gap) {
    if (!data.empty() && wants_sample(direction)) identify(direction, data);
    feed(direction, data, gap);
  }

  /// Holds a stream's bytes until its protocol is known.
  void keep(Direction direction, Bytes data, uint64_t gap) {
    if (!session.is_tcp()) return;
    Side& side = sides[direction];
    if (side.shown == kFailed && sides[opposite(direction)].shown == kFailed) {
      for (Side& each : sides.items) std::string().swap(each.unread);
      return;
    }
    has_backlog = true;
    (side.unread.empty() && side.lost_after == 0 ? side.lost_before : side.lost_after) += gap;
    // Picked up in the middle, bytes that no probe knows are the tail of some message.
    const bool useless = side.shown == kFailed && (session.ends.midstream || side.lost_before != 0);
    const size_t room = useless || side.lost_after != 0 ? 0 : kMostUndetected - side.unread.size();
    side.unread.append(as_text(data).substr(0, room));
    side.lost_after += data.size() - std::min(room, data.size());
    if (side.lost_after != 0 && side.shown == kUnknown) side.shown = kFailed;
    if (side.lost_after > kMostUndetected) fail();
  }

  /// Gives a new parser what came before it.
  void catch_up(Direction direction) {
    if (!settled) return;
    Side& side = sides[direction];
    const std::string unread = std::exchange(side.unread, {});
    const uint64_t before = std::exchange(side.lost_before, 0);
    const uint64_t after = std::exchange(side.lost_after, 0);
    if (!parser) return;
    if (unread.size() == kMostUndetected) {
      session.count(Limit::undetected);
      session.anomaly("applayer_proto_detection_skipped", nullptr, direction);
    }
    if (before != 0) parser->skip(direction, before);
    if (!unread.empty() && !session.handover) parser->feed(direction, as_bytes(unread));
    if (after != 0 && !session.handover) parser->skip(direction, after);
    if (side.closed && !session.handover) parser->close(direction);
    follow_handover();
  }

  /// Starts detection afresh if the parser asked for that. Until it ends, the flow keeps its old name.
  bool follow_handover() {
    if (!session.handover) [[likely]] {
      return false;
    }
    const std::unique_ptr<Handover> next = std::move(session.handover);
    parser->finish();
    parser.reset();
    session.original = session.protocol;
    settled = false;
    expected = find_protocol(next->expected);
    if (next->port != 0) server_port = next->port;
    for (Side& side : sides.items) side.shown = next->certain ? expected : kUnknown;
    if (next->certain) settle(expected);
    // One call can hold any number of nested tunnels, and each would be a level of recursion.
    if (++nested_handovers <= 4) {
      for (const Direction direction : kDirections) {
        identify_and_feed(direction, as_bytes(next->unread[direction]), 0);
      }
    } else {
      session.count(Limit::undetected);
      session.anomaly("applayer_proto_detection_skipped", nullptr, Direction::to_server);
    }
    --nested_handovers;
    return true;
  }

  void publish() {
    summary = {session.protocol, session.original, {}, session.encrypted};
    for (const Direction direction : kDirections) {
      // A direction that no probe knows is still read by the parser that the other one chose.
      const ProtocolId shown = sides[direction].shown;
      summary.shown[direction] = shown == kFailed && settled ? session.protocol : shown;
    }
  }

  /// Ends each call from outside.
  void account() {
    publish();
    size_t bytes = sizeof(State) + (parser ? parser->memory() : 0);
    for (const Side& side : sides.items) bytes += side.unread.capacity();
    if (bytes != charge.bytes()) charge.resize(bytes);
  }

  Summary& summary;
  Session session;
  std::unique_ptr<Parser> parser;
  bool settled = false;  ///< the protocol is known, whether or not it has a parser
  bool has_backlog = false;
  ProtocolId expected = kUnknown;
  uint8_t nested_handovers = 0;
  Charge charge;
  uint16_t server_port;
  std::string_view mismatch;  ///< an anomaly that identify() found, for the next Listener
  PerDirection<Side> sides;
};

Conversation::Conversation(Context& context, const Ends& ends)
    : state_(std::make_unique<State>(context.state(), ends, summary_)) {}

Conversation::~Conversation() = default;

bool Conversation::identify(Direction direction, Bytes data) {
  return !data.empty() && state_->wants_sample(direction) && state_->identify(direction, data);
}

void Conversation::feed(Direction direction, Bytes data, uint64_t gap, Listener& listener) {
  state_->session.listener = &listener;
  state_->feed(direction, data, gap);
  state_->account();
}

void Conversation::close(Direction direction, Listener& listener) {
  state_->session.listener = &listener;
  if (std::exchange(state_->sides[direction].closed, true) || !state_->parser) return;
  state_->parser->close(direction);
  state_->follow_handover();
  state_->account();
}

void Conversation::finish(Listener& listener) {
  for (const Direction direction : kDirections) close(direction, listener);
  if (state_->parser) state_->parser->finish();
  state_->parser.reset();
  state_->account();
}

bool Conversation::is_holding() const { return state_->parser && state_->parser->is_holding(); }

void Conversation::flush(Listener& listener) {
  state_->session.listener = &listener;
  if (state_->parser) state_->parser->flush();
  state_->account();
}

Transaction* Conversation::current(Direction direction) {
  state_->session.forget_numbers();
  return state_->parser ? state_->parser->current(direction) : nullptr;
}

}  // namespace weir::app
