#pragma once

#include <deque>

#include "anchored_set.h"
#include "audiences.h"
#include "weir/match/literal_set.h"

namespace weir::detect {

/// Payload literals are kept apart for TCP and for the rest, as few rules are for both.
enum class Carrier : uint8_t { stream, datagram };

/// The literals to look for in one buffer, direction and audience. No two buffers or directions share an id.
struct Scanner {
  std::unique_ptr<match::LiteralSet> floating;  ///< may be null
  AnchoredSet anchored;

  bool empty() const { return !floating && anchored.empty(); }

  /// Adds what ends after text[from]; `at_start` if the buffer starts with `text`.
  void scan(Bytes text, size_t from, bool at_start, match::Matches& scratch, match::Hits& hits) const {
    if (at_start && from < AnchoredSet::kReach) anchored.scan(text, true, hits);
    if (!floating) return;
    scratch.clear();
    floating->scan(text, from, scratch);
    for (const match::Match& found : scratch) hits.add(found.id, true);
  }
};

/// The literals that each rule cannot match without, and the tables that turn hits into rules to try.
struct Prefilter {
  size_t literal_count = 0;
  std::deque<Scanner> scanners;  ///< the first is empty
  using ByAudience = std::array<const Scanner*, Audiences::kCount>;
  std::vector<PerDirection<ByAudience>> by_buffer;  ///< the payload's are for TCP, and the last for datagrams
  match::RuleTable packet_rules;
  match::RuleTable transaction_rules;
  /// Packet and transaction rules that no literal wakes in that direction.
  PerDirection<std::vector<SignatureId>> unkeyed;

  const Scanner& scanner(size_t buffer, Direction direction, Audience audience) const {
    return *by_buffer[buffer][direction][audience];
  }
  const Scanner& payload_scanner(Carrier carrier, Direction direction, Audience audience) const {
    return scanner(carrier == Carrier::stream ? BufferCatalog::kPayload : by_buffer.size() - 1, direction,
                   audience);
  }
  bool has_literals(BufferId buffer, Direction direction) const {
    const ByAudience& all = by_buffer[buffer][direction];
    return std::any_of(all.begin(), all.end(), [](const Scanner* each) { return !each->empty(); });
  }
};

/// Sets each signature's `guard` and `literals_decide`. With `enabled` false every rule is left unkeyed.
Prefilter build_prefilter(std::span<Signature> signatures, std::span<const BufferId> section_buffers,
                          const BufferCatalog& catalog, Audiences& audiences, const match::Settings& settings,
                          bool enabled);

}  // namespace weir::detect
