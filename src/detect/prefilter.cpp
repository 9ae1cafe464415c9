#include "prefilter.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>

#include "literals.h"

namespace weir::detect {
namespace {

// All in bits of Needle::rarity.
constexpr float kRarityCap = 64;         ///< beyond this, length says little about how common a text is
constexpr float kFastPatternBonus = 24;  ///< the rule's writer knows which text is rare
constexpr float kWorthTracking = 8;      ///< a literal that is commoner costs more in hits than it saves
constexpr float kEnoughInAField = 36;    ///< a field is short, and trying a rule on it is cheap

/// Even a common text of so many different bytes hits seldom enough to cost less than searching for it.
bool is_varied(std::string_view text) {
  std::bitset<256> seen;
  for (const char c : text) seen.set(static_cast<uint8_t>(c));
  return seen.count() >= 5;
}

struct LiteralKey {
  std::string_view text;
  uint32_t scanner;
  uint8_t first_start;
  uint8_t places;
  bool nocase;

  friend bool operator==(const LiteralKey&, const LiteralKey&) = default;
  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const LiteralKey& key) {
    return Hash::combine(std::move(hash), key.text, key.scanner, key.first_start, key.places, key.nocase);
  }
};

struct LiteralUse {
  uint32_t rules = 0;  ///< that could be woken by it
  uint32_t id = ~0U;   ///< given when one is
  Audiences::Set audiences = 0;
};

/// One rule's needles in one direction and carrier: [first, first + count) in the builder's list.
struct Choice {
  SignatureId signature;
  uint32_t first;
  uint32_t count;
  Direction direction;
};

class PrefilterBuilder {
 public:
  PrefilterBuilder(std::span<Signature> signatures, const BufferCatalog& catalog, Audiences& audiences)
      : signatures_(signatures), catalog_(catalog), audiences_(audiences), literals_(scanner_count()) {
    slots_.reserve(2 * signatures.size());
  }

  void offer(SignatureId id, Direction direction, Carrier carrier, std::span<const Needle> needles) {
    choices_.push_back(
        {id, static_cast<uint32_t>(offers_.size()), static_cast<uint32_t>(needles.size()), direction});
    for (const Needle& needle : needles) {
      const bool datagram = needle.buffer == BufferCatalog::kPayload && carrier == Carrier::datagram;
      const auto scanner = static_cast<uint32_t>(2 * (datagram ? catalog_.size() : needle.buffer) +
                                                 static_cast<size_t>(direction));
      const LiteralKey key{needle.text, scanner, needle.first_start, needle.places, needle.content->nocase};
      const auto [slot, is_new] = slots_.try_emplace(key, static_cast<uint32_t>(uses_.size()));
      if (is_new) uses_.emplace_back();
      ++uses_[slot->second].rules;
      offers_.push_back({needle, scanner, slot->second});
    }
  }

  Prefilter finish(const match::Settings& settings) {
    for (const Choice& choice : choices_) choose(choice);
    result_.packet_rules = match::RuleTable(packet_rows_, result_.literal_count);
    result_.transaction_rules = match::RuleTable(transaction_rows_, result_.literal_count);
    result_.scanners.emplace_back();
    result_.by_buffer.resize(catalog_.size() + 1);
    for (size_t i = 0; i < scanner_count(); ++i)
      result_.by_buffer[i / 2].items[i % 2] = make_scanners(literals_[i], settings);
    return std::move(result_);
  }

 private:
  struct Offer {
    Needle needle;
    uint32_t scanner;
    uint32_t slot;
    float score = 0;
  };

  size_t scanner_count() const { return 2 * (catalog_.size() + 1); }

  Prefilter::ByAudience make_scanners(std::span<const Offer* const> literals,
                                      const match::Settings& settings) {
    // A set that has only a few literals too many serves as well, and is in the cache more often.
    constexpr size_t kSpareShare = 8;
    std::array<std::vector<uint32_t>, Audiences::kCount> wanted;
    for (uint32_t i = 0; i < literals.size(); ++i) {
      for (Audiences::Set set = uses_[literals[i]->slot].audiences; set != 0; set &= set - 1)
        wanted[std::countr_zero(set)].push_back(i);
    }
    std::array<size_t, Audiences::kCount> order{};
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](size_t a, size_t b) { return wanted[a].size() > wanted[b].size(); });

    Prefilter::ByAudience scanners{};
    std::vector<size_t> made;
    for (const size_t audience : order) {
      const std::vector<uint32_t>& own = wanted[audience];
      const auto similar = std::find_if(made.rbegin(), made.rend(), [&](size_t other) {
        return wanted[other].size() <= own.size() + own.size() / kSpareShare &&
               std::includes(wanted[other].begin(), wanted[other].end(), own.begin(), own.end());
      });
      if (own.empty()) {
        scanners[audience] = &result_.scanners.front();
      } else if (similar != made.rend()) {
        scanners[audience] = scanners[*similar];
      } else {
        scanners[audience] = &result_.scanners.emplace_back(make_scanner(literals, own, settings));
        made.push_back(audience);
      }
    }
    return scanners;
  }

  Scanner make_scanner(std::span<const Offer* const> literals, std::span<const uint32_t> chosen,
                       const match::Settings& settings) const {
    std::vector<match::Literal> floating;
    std::vector<AnchoredSet::Literal> anchored;
    for (const uint32_t index : chosen) {
      const Needle& needle = literals[index]->needle;
      const uint32_t id = uses_[literals[index]->slot].id;
      if (needle.places == 0) floating.push_back({needle.text, needle.content->nocase, id});
      for (uint8_t i = 0; i < needle.places; ++i) {
        anchored.push_back(
            {needle.text, needle.content->nocase, static_cast<uint8_t>(needle.first_start + i), id});
      }
    }
    return {floating.empty() ? nullptr : match::compile(floating, settings),
            AnchoredSet(std::move(anchored))};
  }

  void choose(const Choice& choice) {
    Signature& signature = signatures_[choice.signature];
    const std::span<Offer> offers = std::span(offers_).subspan(choice.first, choice.count);
    for (Offer& offer : offers) {
      // A text that many rules share is common in traffic too, and each hit wakes them all.
      offer.score =
          std::min(offer.needle.rarity, kRarityCap) -
          3 * std::log2(static_cast<float>(uses_[offer.slot].rules)) +
          (offer.needle.content->fast_pattern && offer.needle.rarity >= kWorthTracking ? kFastPatternBonus
                                                                                       : 0);
    }
    std::sort(offers.begin(), offers.end(), [](const Offer& a, const Offer& b) {
      return std::pair(b.score, a.slot) < std::pair(a.score, b.slot);
    });
    if (offers.empty() || is_better_left_to_ports(signature, offers.front().needle)) {
      std::vector<SignatureId>& unkeyed = result_.unkeyed[choice.direction];
      if (unkeyed.empty() || unkeyed.back() != choice.signature) unkeyed.push_back(choice.signature);
      signature.literals_decide = false;
      return;
    }

    const Audiences::Set audiences = audiences_.of(*signature.rule, choice.direction);
    match::RuleTable::Row row{choice.signature};
    row.literals.fill(track(offers.front(), audiences));
    const bool costly = signature.has_body || signature.has_payload;
    size_t tracked = 1;
    // Fields are tried before a body is searched, at little cost, so a body's literals have the first claim.
    if (signature.has_body) {
      std::stable_partition(offers.begin() + 1, offers.end(),
                            [&](const Offer& offer) { return is_in_body(offer.needle); });
    }
    // A body is too long to search on the word of its headers alone.
    bool lacks_body = signature.has_body && !is_in_body(offers.front().needle);
    for (const Offer& offer : offers.subspan(1)) {
      const Needle& needle = offer.needle;
      if (tracked == row.literals.size() || (!costly && offers.front().score >= kEnoughInAField)) break;
      if (signature.kind == Signature::Kind::packet && needle.places != 0) {
        set_guard(signature, needle);
      } else if (needle.rarity >= kWorthTracking || needle.places != 0 ||
                 (is_in_body(needle) && (needle.content->fast_pattern || lacks_body) &&
                  is_varied(needle.text))) {
        row.literals[tracked++] = track(offer, audiences);
        lacks_body &= !is_in_body(needle);
      }
    }
    size_t steps = 0;
    for (const rules::Section& section : signature.rule->sections) steps += section.steps.size();
    const bool whole = std::all_of(offers.begin(), offers.end(), [](const Offer& offer) {
      return offer.needle.text.size() == offer.needle.content->text.size();
    });
    signature.literals_decide &= whole && tracked == steps && signature.monotone && !signature.reads_state;
    (signature.kind == Signature::Kind::packet ? packet_rows_ : transaction_rows_).push_back(row);
  }

  /// A common literal would hit in every flow, for a rule that its ports confine to a few.
  static bool is_better_left_to_ports(const Signature& signature, const Needle& best) {
    const rules::Rule& rule = *signature.rule;
    return signature.kind == Signature::Kind::packet && best.places == 0 && best.rarity < kWorthTracking &&
           !is_varied(best.text) && (rule.source_ports || rule.destination_ports) && rule.services == 0;
  }

  /// A needle with a known place would hit in most packets of its protocol, so it is looked at only when
  /// another has woken its rule.
  static void set_guard(Signature& signature, const Needle& needle) {
    if (signature.guard.places != 0) return;
    const Masked bytes =
        Masked::of(needle.text.substr(0, sizeof signature.guard.value), needle.content->nocase);
    signature.guard = {static_cast<uint32_t>(bytes.value), static_cast<uint32_t>(bytes.care),
                       needle.first_start, needle.places};
  }

  bool is_in_body(const Needle& needle) const {
    return catalog_[needle.buffer].source->kind == Source::Kind::body;
  }

  /// Returns the literal's id.
  uint32_t track(const Offer& offer, Audiences::Set audiences) {
    LiteralUse& use = uses_[offer.slot];
    // The ports of rules on a protocol's fields tell little.
    use.audiences |= offer.needle.buffer == BufferCatalog::kPayload ? audiences : Audiences::widen(audiences);
    if (use.id == ~0U) {
      use.id = static_cast<uint32_t>(result_.literal_count++);
      literals_[offer.scanner].push_back(&offer);
    }
    return use.id;
  }

  std::span<Signature> signatures_;
  const BufferCatalog& catalog_;
  Audiences& audiences_;
  std::vector<std::vector<const Offer*>> literals_;  ///< by buffer and direction
  absl::flat_hash_map<LiteralKey, uint32_t> slots_;
  std::vector<LiteralUse> uses_;
  std::vector<Offer> offers_;
  std::vector<Choice> choices_;

  std::vector<match::RuleTable::Row> packet_rows_;
  std::vector<match::RuleTable::Row> transaction_rows_;
  Prefilter result_;
};

bool runs_on(const Signature& signature, Carrier carrier) {
  using Transport = rules::Rule::Transport;
  if (!signature.has_payload) return carrier == Carrier::stream;
  const Transport transport = signature.rule->transport;
  if (transport == Transport::any || transport == Transport::ipv4 || transport == Transport::ipv6)
    return true;
  return (transport == Transport::tcp) == (carrier == Carrier::stream);
}

}  // namespace

Prefilter build_prefilter(std::span<Signature> signatures, std::span<const BufferId> section_buffers,
                          const BufferCatalog& catalog, Audiences& audiences, const match::Settings& settings,
                          bool enabled) {
  PrefilterBuilder builder(signatures, catalog, audiences);
  std::vector<Needle> needles;
  for (SignatureId id = 0; id < signatures.size(); ++id) {
    Signature& signature = signatures[id];
    if (signature.kind != Signature::Kind::packet && signature.kind != Signature::Kind::transaction) continue;
    signature.literals_decide = true;
    const auto buffers = section_buffers.subspan(signature.first_buffer, signature.rule->sections.size());
    // Sections on bodies may match in different pieces, so each wakes the rule without the others.
    const size_t bodies = std::count_if(buffers.begin(), buffers.end(), [&](BufferId buffer) {
      return catalog[buffer].source->kind == Source::Kind::body;
    });
    for (const Direction direction : kDirections) {
      for (size_t body = 0; signature.protocols[direction] != 0 && body < std::max<size_t>(bodies, 1);
           ++body) {
        if (enabled) find_needles(signature, buffers, catalog, direction, body, needles);
        for (const Carrier carrier : {Carrier::stream, Carrier::datagram}) {
          if (runs_on(signature, carrier)) builder.offer(id, direction, carrier, needles);
        }
      }
    }
  }
  return builder.finish(settings);
}

}  // namespace weir::detect
