#pragma once

#include "anchored_set.h"
#include "signature.h"
#include "weir/match/literal_set.h"

namespace weir::detect {

/// Payload literals are kept apart for TCP and for the rest, as few rules are for both.
enum class Carrier : uint8_t { stream, datagram };

/// The literals to look for in one buffer and direction. Their ids are unique over all scanners.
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
  std::vector<PerDirection<Scanner>> scanners;  ///< by BufferId; the payload's are for TCP
  PerDirection<Scanner> datagram_scanners;
  match::RuleTable packet_rules;
  match::RuleTable transaction_rules;
  /// Packet and transaction rules that no literal wakes in that direction.
  PerDirection<std::vector<SignatureId>> unkeyed;

  const Scanner& payload_scanner(Carrier carrier, Direction direction) const {
    return (carrier == Carrier::stream ? scanners[BufferCatalog::kPayload] : datagram_scanners)[direction];
  }
};

/// Sets each signature's `guard` and `literals_decide`. With `enabled` false every rule is left unkeyed.
Prefilter build_prefilter(std::span<Signature> signatures, std::span<const BufferId> section_buffers,
                          const BufferCatalog& catalog, const match::Settings& settings, bool enabled);

}  // namespace weir::detect
