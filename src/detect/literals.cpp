#include "literals.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "anchored_set.h"
#include "weir/match/literal_set.h"

namespace weir::detect {
namespace {

/// A literal rarer than this is searched for everywhere, which costs nothing more, even if its place is
/// known.
constexpr float kRareEnoughToFloat = 32;
constexpr int64_t kShortestToFloat = 7;
constexpr int64_t kAnyLength = int64_t{1} << 40;

/// Where the cursor can be after the steps so far, while that is known.
struct CursorRange {
  bool known = true;
  int64_t least = 0;
  int64_t most = 0;
};

/// The first and last place where `content` can start, in a buffer of at most `longest` bytes.
CursorRange starts_of(const rules::Content& content, const CursorRange& cursor, int64_t longest) {
  const CursorRange base = content.relative ? cursor : CursorRange{};
  const auto length = static_cast<int64_t>(content.text.size());
  if (!base.known || content.offset.variable >= 0 || content.depth.variable >= 0)
    return {longest != kAnyLength, 0, longest - length};
  const int64_t end =
      content.has_depth ? base.most + content.offset.constant + content.depth.constant : longest;
  return {content.has_depth || longest != kAnyLength,
          std::max<int64_t>(0, base.least + content.offset.constant), std::min(end, longest) - length};
}

/// match::rarity() adds up each byte's surprise, which overrates two kinds of text: a run, and a stock phrase
/// such as a script tag, whose bytes cost two bits or so each though the whole is on every page.
float rarity_of(std::string_view text, bool nocase) {
  constexpr size_t kShort = 4;
  for (size_t period = 1; period <= kShort && 3 * period <= text.size(); ++period) {
    if (text.substr(period) == text.substr(0, text.size() - period))
      text = text.substr(0, std::max(3 * period, kShort));
  }
  constexpr float kDiscount = 2;
  return match::rarest_stretch(text, nocase, kDiscount) +
         kDiscount * static_cast<float>(std::min(text.size(), kShort));
}

/// Padding in traffic passes the first phase of a search for such a text.
bool is_mostly_zeros(std::string_view text) {
  return 2 * static_cast<size_t>(std::count(text.begin(), text.end(), 0)) > text.size();
}

/// About log2 of the buffer's usual length: so many bits of a literal's rarity go on finding it anywhere.
float size_bits(const Source& source) {
  switch (source.kind) {
    case Source::Kind::body: return 15;
    case Source::Kind::payload: return 10;
    default: return 6;
  }
}

void add_needles(const rules::Section& section, BufferId buffer, const Source& source, int64_t longest,
                 std::vector<Needle>& needles) {
  CursorRange cursor;
  for (const rules::Step& step : section.steps) {
    if (std::holds_alternative<rules::Base64Data>(step)) return;
    const auto* content = std::get_if<rules::Content>(&step);
    if (content == nullptr) {
      cursor.known &= std::holds_alternative<rules::ByteTest>(step) ||
                      std::holds_alternative<rules::IsDataAt>(step) ||
                      std::holds_alternative<rules::Length>(step);
      continue;
    }
    if (content->negated || content->text.empty()) continue;
    const CursorRange starts = starts_of(*content, cursor, longest);
    const auto length = static_cast<int64_t>(content->text.size());
    cursor = {starts.known, starts.least + length, starts.most + length};

    const std::string_view text = std::string_view(content->text).substr(0, kLongestLiteral);
    Needle needle{text, content, buffer, 0, 0, rarity_of(text, content->nocase)};
    const int64_t places = starts.most - starts.least + 1;
    if (starts.known &&
        (needle.rarity < kRareEnoughToFloat || length < kShortestToFloat || is_mostly_zeros(text)) &&
        places > 0 && places <= static_cast<int64_t>(AnchoredSet::kMaxPlaces) &&
        cursor.most <= static_cast<int64_t>(AnchoredSet::kReach)) {
      needle.first_start = static_cast<uint8_t>(starts.least);
      needle.places = static_cast<uint8_t>(places);
      needle.rarity =
          rarity_of(text.substr(AnchoredSet::compared_from(text), AnchoredSet::kWidth), content->nocase) -
          std::log2(static_cast<float>(places));
    } else {
      needle.rarity -= size_bits(source);
    }
    needles.push_back(needle);
  }
}

/// Whether `source` is final, in each of `protocols`, by the time that `body` starts.
bool is_ready_before(const Source& source, const Source& body, uint64_t protocols, Direction direction) {
  for (; protocols != 0; protocols &= protocols - 1) {
    const int protocol = std::countr_zero(protocols);
    if (source.places[protocol].ready[direction] > body.places[protocol].ready[direction]) return false;
  }
  return true;
}

}  // namespace

void find_needles(const Signature& signature, std::span<const BufferId> buffers, const BufferCatalog& catalog,
                  Direction direction, size_t body_number, std::vector<Needle>& needles) {
  needles.clear();
  const std::vector<rules::Section>& sections = signature.rule->sections;
  const uint64_t protocols = signature.protocols[direction];

  const Source* body = nullptr;
  size_t body_section = 0;
  size_t body_count = 0;
  for (size_t i = 0; i < sections.size(); ++i) {
    if (catalog[buffers[i]].source->kind != Source::Kind::body || body_count++ != body_number) continue;
    body = catalog[buffers[i]].source;
    body_section = i;
  }

  for (size_t i = 0; i < sections.size(); ++i) {
    const Source& source = *catalog[buffers[i]].source;
    bool usable = false;
    switch (source.kind) {
      case Source::Kind::payload: usable = buffers[i] == BufferCatalog::kPayload && body_count <= 1; break;
      case Source::Kind::body: usable = i == body_section; break;
      case Source::Kind::field:
        usable = (protocols & ~source.protocols[direction]) == 0 &&
                 (body == nullptr || is_ready_before(source, *body, protocols, direction));
        break;
      default: break;
    }
    // `dsize` bounds the payload of a rule that sees single packets.
    const bool is_sized = buffers[i] == BufferCatalog::kPayload && !signature.on_stream &&
                          signature.payload_size.most <= AnchoredSet::kReach;
    if (usable && !sections[i].if_absent)
      add_needles(sections[i], buffers[i], source, is_sized ? signature.payload_size.most : kAnyLength,
                  needles);
  }
  // A stream remembers only the literals that may be anywhere in it, and a transaction asks it later.
  if (signature.kind == Signature::Kind::transaction) {
    std::erase_if(needles, [](const Needle& needle) {
      return needle.buffer == BufferCatalog::kPayload && needle.places != 0;
    });
  }
}

}  // namespace weir::detect
