#include "packet_inspector.h"

#include <algorithm>

namespace weir::detect {
namespace {

/// What an idle stream keeps when memory is short.
constexpr size_t kTrimmedWindow = 512;

}  // namespace

StreamText StreamText::of(const StreamState& stream, size_t fresh_size, size_t history,
                          std::vector<uint8_t>& scratch) {
  const Bytes text = stream.window.last(std::min(stream.window.size(), fresh_size + history), scratch);
  StreamText result{text, stream.window.end() - text.size(), text.size() - std::min(text.size(), fresh_size)};
  if (stream.turn_start >= result.start) result.turn = stream.turn_start - result.start;
  return result;
}

void PacketInspector::inspect_frame(const Subject& subject) {
  const Database& database = evaluator_.database();

  wakeups_.rules.clear();
  for (const SignatureId id : database.plain_frame_rules) wakeups_.add(id, true);
  const Bytes frame = subject.packet->frame->bytes;
  if (database.frame_patterns) {
    database.frame_patterns->matching(frame, patterns_);
    for (const uint32_t pattern : patterns_) wakeups_.add(database.frame_rules_by_pattern[pattern], true);
  }
  std::sort(wakeups_.rules.begin(), wakeups_.rules.end());
  for (const uint32_t wakeup : wakeups_.rules) {
    Evaluator::Occasion occasion{subject};
    evaluator_.attempt(wakeup / 2, occasion,
                       [&] { return matches(database.signatures[wakeup / 2], subject, frame); });
  }
}

void PacketInspector::inspect_anomalies(const Subject& subject, app::Transaction* transaction) {
  const Database& database = evaluator_.database();
  for (const SignatureId id : database.anomaly_rules) {
    if (transaction == nullptr && evaluator_.queue().contains(id, subject.direction)) continue;
    Evaluator::Occasion occasion{subject, transaction};
    const Bytes payload = subject.packet != nullptr ? subject.packet->payload : Bytes();
    evaluator_.attempt(id, occasion, [&] { return matches(database.signatures[id], subject, payload); });
  }
}

void PacketInspector::inspect(const Subject& subject, const PacketFacts& facts) {
  const Database& database = evaluator_.database();
  wakeups_.rules.clear();
  stream_text_ = {};
  any_has_bits_ = sees_earlier_start_ = newly_identified_ = false;
  const bool has_chunk = facts.chunk != nullptr && !facts.chunk->data.empty();
  const Bytes payload = subject.packet != nullptr ? subject.packet->payload : Bytes();
  const bool is_tcp = subject.protocol == ip::kTcp;
  const HeaderClass& header = evaluator_.header_of(subject);
  if (!is_tcp) wakeups_.datagram_hits.clear();
  if (facts.encrypted && subject.state->streams[subject.direction]) subject.state->close(subject.direction);

  if (database.has_payload_rules && !facts.encrypted && (has_chunk || !payload.empty())) {
    match::Hits& hits = wakeups_.hits;
    hits.clear();
    if (has_chunk) {
      advance(subject, *facts.chunk, header.audience);
    } else {
      database.prefilter
          .payload_scanner(is_tcp ? Carrier::stream : Carrier::datagram, subject.direction, header.audience)
          .scan(payload, 0, true, wakeups_.matches, hits);
      if (!is_tcp) wakeups_.datagram_hits.assign(hits.literals().begin(), hits.literals().end());
    }
    const Bytes head = has_chunk ? facts.chunk->data : payload;
    database.prefilter.packet_rules.wake(hits, [&](SignatureId id, bool fresh) {
      // Unless it can count from an earlier start, a rule with positions needs its contents in these bytes.
      const Signature& signature = database.signatures[id];
      const bool only_here = !signature.on_stream || (signature.positional && !sees_earlier_start_);
      if (!only_here || (fresh && signature.guard.admits(head))) wake(id, fresh, subject);
    });
  }
  add_header_rules(subject, facts, header);

  // A rule that lacks its flowbits may yet get them from another, but only if one of them can match.
  if (any_has_bits_) {
    if (wakeups_.rules.size() > 1) std::sort(wakeups_.rules.begin(), wakeups_.rules.end());
    for (const uint32_t wakeup : wakeups_.rules) try_rule(wakeup, subject, facts);
  }
  if (!subject.anomalies.empty()) inspect_anomalies(subject, nullptr);
}

inline void PacketInspector::wake(SignatureId id, bool fresh, const Subject& subject) {
  const Signature& signature = evaluator_.database().signatures[id];
  if (!may_fit(signature, subject) && !evaluator_.is_traced()) return;
  any_has_bits_ |= may_have_bits(signature, subject) || evaluator_.is_traced();
  wakeups_.add(id, fresh);
}

/// Adds the chunk to its stream's window, and leaves the literals that are in the window in the hits.
void PacketInspector::advance(const Subject& subject, const flow::Chunk& chunk, Audience audience) {
  std::unique_ptr<StreamState>& held = subject.state->streams[subject.direction];
  if (!held) held = std::make_unique<StreamState>(windows_);
  StreamState& stream = *held;
  subject.state->trimmed += std::exchange(stream.trimmed, 0);
  if (chunk.gap != 0) {
    stream.window.restart(stream.window.end() + chunk.gap);
    stream.has_turn = false;
  }
  if (!std::exchange(stream.has_turn, true)) stream.turn_start = stream.window.end();
  if (const auto& other = subject.state->streams[opposite(subject.direction)]) other->has_turn = false;
  const bool identified = subject.app_protocol != app::kUnknown;
  newly_identified_ = identified && !stream.identified;
  stream.identified = identified;

  const size_t history = evaluator_.settings().stream_window;
  const uint64_t fresh = stream.window.end();
  const size_t visible = std::min(stream.window.size(), history);
  const bool reloaded = std::exchange(stream.generation, evaluator_.generation()) != evaluator_.generation();
  if (reloaded) stream.hits.clear();
  const size_t before = reloaded ? visible : std::min(visible, kLongestLiteral);
  const Bytes text = stream.window.joined(before, chunk.data, wakeups_.stream_text);

  const Scanner& scanner =
      evaluator_.database().prefilter.payload_scanner(Carrier::stream, subject.direction, audience);
  match::Hits& hits = wakeups_.hits;
  scanner.scan(text, reloaded ? 0 : before, fresh == before, wakeups_.matches, hits);
  if (!hits.literals().empty()) stream.last_hit = fresh + chunk.data.size();
  stream.hits.record(hits, fresh + chunk.data.size());
  if (stream.last_hit > fresh - visible) stream.hits.recall(fresh - visible, hits);

  // What is anchored on a segment or a turn is of no use after it, and so is not recorded.
  if (fresh != 0) scanner.anchored.scan(chunk.data, true, hits);
  const uint64_t in_turn = fresh - stream.turn_start;
  if (in_turn != 0 && in_turn <= before) {
    scanner.anchored.scan(text.subspan(before - in_turn), true, hits);
  } else if (in_turn != 0 && in_turn <= visible && stream.turn_start != 0) {
    scanner.anchored.scan(stream.window.part(in_turn, AnchoredSet::kReach, wakeups_.stream_text), false,
                          hits);
  }
  sees_earlier_start_ = (in_turn != 0 && in_turn <= visible) || (fresh != 0 && fresh == visible);
  stream.window.append(chunk.data, history);
  stream.update_charge();
  stream.recently_used = true;
  if (stream.queue == nullptr && stream.window.memory() > kTrimmedWindow) {
    stream.queue = &long_windows_;
    stream.place = long_windows_.insert(long_windows_.end(), &stream);
  }
}

bool PacketInspector::trim_a_window() {
  // The clock algorithm: a stream that has been used since the hand last passed goes round again.
  constexpr int kMostPassedOver = 64;
  for (int passed = 0; !long_windows_.empty(); ++passed) {
    StreamState& stream = *long_windows_.front();
    if (std::exchange(stream.recently_used, false) && passed < kMostPassedOver) {
      long_windows_.splice(long_windows_.end(), long_windows_, stream.place);
      continue;
    }
    long_windows_.pop_front();
    stream.queue = nullptr;
    stream.trimmed = stream.window.memory() - kTrimmedWindow;
    stream.window.trim(kTrimmedWindow);
    stream.update_charge();
    trimmed_.add();
    return true;
  }
  return false;
}

void PacketInspector::add_header_rules(const Subject& subject, const PacketFacts& facts,
                                       const HeaderClass& header) {
  const Database& database = evaluator_.database();
  const auto add = [&](SignatureId id) { wake(id, true, subject); };
  if (facts.first_in_direction && !database.address_rules.empty()) {
    database.address_rules.select(database.address_rules.classify(subject.source, subject.destination),
                                  subject, add);
  }
  if (facts.protocol_identified)
    std::for_each(database.protocol_rules.begin(), database.protocol_rules.end(), add);
  database.packet_rules.select(header, subject, add);
}

void PacketInspector::try_rule(uint32_t wakeup, const Subject& subject, const PacketFacts& facts) {
  const SignatureId id = wakeup / 2;
  const Signature& signature = evaluator_.database().signatures[id];
  if (facts.encrypted && signature.has_payload) return;
  const size_t chunk_size = facts.chunk != nullptr ? facts.chunk->data.size() : 0;
  // The bytes that came while the protocol was undecided are new to a rule for that protocol.
  const bool all_new =
      chunk_size != 0 && newly_identified_ && signature.protocols[subject.direction] != ~uint64_t{0};
  const bool fresh = wakeup % 2 != 0 || all_new;
  const bool on_stream = signature.on_stream && chunk_size != 0 && (fresh || !signature.literals_decide);
  const bool on_packet =
      subject.packet != nullptr && fresh &&
      (signature.on_packets ||
       (!facts.reassembled && (facts.contradicts || signature.rule->input != rules::Rule::Input::stream)));
  if ((!on_stream && !on_packet) || evaluator_.queue().contains(id, subject.direction)) return;

  Evaluator::Occasion occasion{subject};
  evaluator_.attempt(id, occasion, [&] {
    if (on_stream && stream_text_.text.empty()) {
      stream_text_ = StreamText::of(*subject.state->streams[subject.direction], chunk_size,
                                    evaluator_.settings().stream_window, wakeups_.stream_text);
    }
    StreamText stream = stream_text_;
    if (all_new) stream.fresh = 0;
    if (on_stream && matches_stream(signature, subject, stream)) {
      occasion.from_stream = true;
      occasion.stream = stream.text.subspan(stream.turn.value_or(0));
      return true;
    }
    // On the stream, a positional rule has tried the packet by itself already.
    return on_packet && !(on_stream && signature.positional) &&
           matches(signature, subject, subject.packet->payload);
  });
}

/// Whether the rule matches the stream in a way that takes the fresh bytes, so that a match counts once.
bool PacketInspector::matches_stream(const Signature& signature, const Subject& subject,
                                     const StreamText& stream) {
  const auto matches_from = [&](size_t start) {
    return matches(signature, subject, stream.text.subspan(start));
  };
  const auto matched_before = [&](size_t start) {
    return start < stream.fresh &&
           matches(signature, subject, stream.text.subspan(start, stream.fresh - start));
  };

  if (signature.positional) {
    // Positions count from where a message may begin: this segment, this end's turn, or the stream.
    if (matches_from(stream.fresh)) return true;
    if (stream.turn && *stream.turn < stream.fresh && matches_from(*stream.turn) &&
        !matched_before(*stream.turn)) {
      return true;
    }
    return stream.start == 0 && stream.fresh != 0 && stream.turn != 0U && matches_from(0) &&
           !matched_before(0);
  }
  // What an earlier message contained says nothing about what this one lacks.
  size_t start = signature.monotone ? 0 : stream.turn.value_or(0);
  if (!matches_from(start)) return false;
  if (!matched_before(start)) return true;
  // The older bytes match by themselves. A new match has to lie after the longest part of each old one.
  constexpr int kMostOldMatches = 16;
  int old_matches = 0;
  do {
    start += evaluator_.last_match_start() + 1;
    if (++old_matches == kMostOldMatches)
      start = std::max(start, stream.fresh - std::min(stream.fresh, kLongestLiteral));
  } while (matched_before(start));
  return matches_from(std::min(start, stream.fresh));
}

bool PacketInspector::matches(const Signature& signature, const Subject& subject, Bytes payload) {
  Inputs inputs{.payload = {payload}};
  return evaluator_.sections_hold(signature, subject, inputs);
}

}  // namespace weir::detect
