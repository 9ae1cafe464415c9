#pragma once

#include "evaluator.h"
#include "windows.h"

namespace weir::detect {

/// Scratch that the inspectors share, as they never run at once.
struct Wakeups {
  match::Hits hits;
  match::Matches matches;
  std::vector<uint32_t> rules;          ///< SignatureId * 2, plus one if a fresh literal woke it
  std::vector<uint32_t> datagram_hits;  ///< in the payload at hand, if it is not TCP

  std::vector<uint8_t> stream_text;
  std::vector<uint8_t> body_text;

  void add(SignatureId id, bool fresh) { rules.push_back(id * 2 + (fresh ? 1 : 0)); }
};

/// The part of a stream that payload rules see now. All but `start` are indexes into `text`.
struct StreamText {
  Bytes text;
  uint64_t start = 0;
  size_t fresh = 0;
  std::optional<size_t> turn;  ///< unset if the turn began before `text`

  static StreamText of(const StreamState& stream, size_t fresh_size, size_t history,
                       std::vector<uint8_t>& scratch);
};

/// Runs the rules that look at frames, packets and raw streams.
class PacketInspector {
 public:
  PacketInspector(Evaluator& evaluator, Wakeups& wakeups, Budget& windows, CounterRegistry& counters)
      : evaluator_(evaluator),
        wakeups_(wakeups),
        windows_(windows),
        trimmed_(counters.counter("detect.windows_trimmed",
                                  "Idle streams whose history was shortened to save memory")) {}

  bool trim_a_window();

  void inspect_frame(const Subject& subject);
  /// Without a packet in `subject`, only facts.chunk is inspected.
  void inspect(const Subject& subject, const PacketFacts& facts);
  void inspect_anomalies(const Subject& subject, app::Transaction* transaction);

 private:
  void advance(const Subject& subject, const flow::Chunk& chunk, Audience audience);
  void wake(SignatureId id, bool fresh, const Subject& subject);
  void add_header_rules(const Subject& subject, const PacketFacts& facts, const HeaderClass& header);
  void try_rule(uint32_t wakeup, const Subject& subject, const PacketFacts& facts);
  bool matches_stream(const Signature& signature, const Subject& subject, const StreamText& stream);
  bool matches(const Signature& signature, const Subject& subject, Bytes payload);

  Evaluator& evaluator_;
  Wakeups& wakeups_;
  Budget& windows_;
  Counter& trimmed_;
  TrimQueue long_windows_;
  // Of the call at hand.
  bool newly_identified_ = false;
  bool sees_earlier_start_ = false;  ///< the turn or the stream began before the chunk, and inside the window
  bool any_has_bits_ = false;        ///< of the rules that were woken
  StreamText stream_text_;           ///< empty until a rule asks for it
  std::vector<uint32_t> patterns_;
};

}  // namespace weir::detect
