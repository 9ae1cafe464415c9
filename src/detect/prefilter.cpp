#include "prefilter.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <bitset>
#include <cmath>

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
  PrefilterBuilder(std::span<Signature> signatures, const BufferCatalog& catalog)
      : signatures_(signatures), catalog_(catalog), floating_(scanner_count()), anchored_(scanner_count()) {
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
    result_.scanners.resize(catalog_.size());
    for (size_t i = 0; i < scanner_count(); ++i) {
      Scanner& scanner =
          (i / 2 < catalog_.size() ? result_.scanners[i / 2] : result_.datagram_scanners).items[i % 2];
      if (!floating_[i].empty()) scanner.floating = match::compile(floating_[i], settings);
      scanner.anchored = AnchoredSet(std::move(anchored_[i]));
    }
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

    match::RuleTable::Row row{choice.signature};
    row.literals.fill(literal_id(offers.front()));
    const bool costly = signature.has_body || signature.has_payload;
    size_t tracked = 1;
    // A body is too long to search on the word of its headers alone.
    bool lacks_body = signature.has_body && !is_in_body(offers.front().needle);
    for (const Offer& offer : offers.subspan(1)) {
      const Needle& needle = offer.needle;
      if (tracked == row.literals.size() || (!costly && offers.front().score >= kEnoughInAField)) break;
      if (signature.kind == Signature::Kind::packet && needle.places != 0) {
        set_guard(signature, needle);
      } else if (needle.rarity >= kWorthTracking || needle.places != 0 ||
                 (lacks_body && is_in_body(needle) && is_varied(needle.text))) {
        row.literals[tracked++] = literal_id(offer);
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

  uint32_t literal_id(const Offer& offer) {
    uint32_t& id = uses_[offer.slot].id;
    if (id != ~0U) return id;
    id = static_cast<uint32_t>(result_.literal_count++);
    const bool nocase = offer.needle.content->nocase;
    if (offer.needle.places == 0) floating_[offer.scanner].push_back({offer.needle.text, nocase, id});
    for (uint8_t i = 0; i < offer.needle.places; ++i) {
      anchored_[offer.scanner].push_back(
          {offer.needle.text, nocase, static_cast<uint8_t>(offer.needle.first_start + i), id});
    }
    return id;
  }

  std::span<Signature> signatures_;
  const BufferCatalog& catalog_;
  absl::flat_hash_map<LiteralKey, uint32_t> slots_;
  std::vector<LiteralUse> uses_;
  std::vector<Offer> offers_;
  std::vector<Choice> choices_;
  std::vector<std::vector<match::Literal>> floating_;
  std::vector<std::vector<AnchoredSet::Literal>> anchored_;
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
                          const BufferCatalog& catalog, const match::Settings& settings, bool enabled) {
  PrefilterBuilder builder(signatures, catalog);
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
