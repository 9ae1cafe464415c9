#include "weir/bitstream/miner.h"

#include "kinds.h"
#include "layout.h"
#include "sequences.h"
#include "tally.h"
#include "weir/base/text.h"

namespace weir::bitstream {
namespace {

constexpr size_t kMostSignatures = 32;
constexpr size_t kSignatureBytes = 64;

/// The frames of a kind that have the same key bytes, and what else they all share.
struct Variant {
  const std::vector<uint32_t>* keys;
  Head first;
  std::array<uint8_t, kSignatureBytes> differing{};
  uint32_t shortest = Head::kBytes;
  uint64_t frames = 0;
};

void count_variant(std::vector<Variant>& variants, const std::vector<uint32_t>* keys, const Head& head) {
  auto variant = std::find_if(variants.begin(), variants.end(), [&](const Variant& known) {
    return known.keys == keys && std::all_of(keys->begin(), keys->end(),
                                             [&](uint32_t key) { return known.first[key] == head[key]; });
  });
  if (variant == variants.end()) {
    if (variants.size() == kMostSignatures) return;
    variant = variants.insert(variant, {keys, head});
  }
  ++variant->frames;
  variant->shortest = std::min(variant->shortest, head.size);
  for (size_t i = 0; i < kSignatureBytes; ++i) variant->differing[i] |= variant->first[i] ^ head[i];
}

/// The key bytes, which no frame of another kind has, and the kind's constants but for addresses.
Pattern signature_of(const Variant& variant, const Kind& kind, const KindTree::Group& group, bool noisy) {
  std::array<std::optional<uint8_t>, Head::kBytes> bytes;
  for (const Field& field : kind.fields) {
    if (field.type != Field::Type::constant) continue;
    const size_t end = std::min<size_t>(
        {(field.offset + field.length) / 8, kSignatureBytes, noisy ? Head::kBytes : variant.shortest});
    for (size_t at = field.offset / 8; at < end; ++at) {
      if (group.addresses[at]) continue;
      // With bit errors no byte is the same in all frames, so the usual value stands in.
      if (noisy)
        bytes[at] = parse_number<uint8_t>(field.values[0].value.substr(2 * at - field.offset / 4, 2), 16);
      if (variant.differing[at] == 0) bytes[at] = variant.first[at];
    }
  }
  for (const uint32_t key : *variant.keys) bytes[key] = variant.first[key];

  const auto is_fixed = [](const std::optional<uint8_t>& byte) { return byte.has_value(); };
  const size_t begin = std::find_if(bytes.begin(), bytes.end(), is_fixed) - bytes.begin();
  const size_t end = bytes.rend() - std::find_if(bytes.rbegin(), bytes.rend(), is_fixed);
  Pattern pattern;
  for (size_t bit = begin * 8; bit < end * 8; ++bit) {
    const std::optional<uint8_t> byte = bytes[bit / 8];
    pattern.push(byte ? std::optional<bool>((*byte << bit % 8 & 0x80) != 0) : std::nullopt);
  }
  pattern.offset = static_cast<uint32_t>(begin * 8);
  pattern.depth = static_cast<uint32_t>(pattern.size());
  return pattern;
}

}  // namespace

struct Miner::State {
  State(std::vector<Head> heads, const MineOptions& mine_options)
      : options(mine_options),
        sample(std::move(heads)),
        census(sample, options),
        tree(sample, options.max_kinds),
        variants(tree.groups().size()) {}

  MineOptions options;
  std::vector<Head> sample;
  SequenceCensus census;
  KindTree tree;
  std::vector<std::vector<Variant>> variants;
  Findings counted;
};

Miner::Miner(std::vector<Head> sample, const MineOptions& options)
    : state_(std::make_unique<State>(std::move(sample), options)) {
  Findings& findings = state_->counted;
  findings.sampled = state_->sample.size();
  findings.sync = options.sync;
  for (const KindTree::Group& group : state_->tree.groups()) {
    Kind& kind = findings.kinds.emplace_back();
    kind.id = static_cast<uint32_t>(findings.kinds.size());
    for (const uint32_t key : group.keys) kind.keys.push_back(key * 8);
    kind.fields = infer_layout(group.rows, options.sync ? options.sync->word.size() / 8 : 0);
  }
}

Miner::~Miner() = default;

uint32_t Miner::count(const Head& head) {
  Findings& findings = state_->counted;
  ++findings.frames;
  state_->census.count(head);
  const auto route = state_->tree.classify(head);
  if (!route) {
    ++findings.unclassified;
    return 0;
  }
  Kind& kind = findings.kinds[route->group];
  if (kind.frames++ == 0) {
    kind.first_frame = head.number;
    kind.min_bytes = head.length;
  }
  kind.min_bytes = std::min(kind.min_bytes, head.length);
  kind.max_bytes = std::max(kind.max_bytes, head.length);
  count_variant(state_->variants[route->group], route->keys, head);
  return kind.id;
}

Findings Miner::findings() const {
  Findings findings = state_->counted;
  state_->census.report(findings);
  const bool noisy = findings.sync && findings.sync->bit_error_rate > 0;
  for (Kind& kind : findings.kinds) {
    for (const Variant& variant : state_->variants[kind.id - 1]) {
      if (noisy && variant.frames * 50 < kind.frames) continue;
      Pattern pattern = signature_of(variant, kind, state_->tree.groups()[kind.id - 1], noisy);
      if (pattern.size() != 0) kind.signatures.push_back({std::move(pattern), variant.frames});
    }
    std::stable_sort(kind.signatures.begin(), kind.signatures.end(),
                     [](const Signature& a, const Signature& b) { return a.frames > b.frames; });
  }
  return findings;
}

}  // namespace weir::bitstream
