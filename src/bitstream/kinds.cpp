// The sample is split on the byte value that gives the clearest contrast, again and again, and then leaves
// that lack contrast with each other are joined.
#include "kinds.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <tuple>
#include <unordered_set>

#include "census.h"

namespace weir::bitstream {
namespace {

/// A key has few values: this many cover nearly all frames.
constexpr size_t kMostKeyValues = 16;
constexpr int32_t kVariedFrames = 200;

using Columns = std::bitset<Head::kBytes>;
using Members = std::vector<uint32_t>;

}  // namespace

class KindLearner {
 public:
  KindLearner(KindTree& tree, const std::vector<Head>& sample)
      : tree_(tree), sample_(sample), mirrored_(sample.size()) {
    std::unordered_set<std::string_view> seen;
    for (const Head& head : sample) is_first_.push_back(seen.insert(as_text(head.bytes())).second);
  }

  void learn(size_t max_kinds) {
    Members all(sample_.size());
    std::iota(all.begin(), all.end(), 0);
    add_leaf(std::move(all), {});
    while (leaves_.size() < max_kinds) {
      const auto best = std::max_element(leaves_.begin(), leaves_.end(), [](const Leaf& a, const Leaf& b) {
        return a.split.contrast * a.members.size() < b.split.contrast * b.members.size();
      });
      if (best->split.contrast < kLeastContrast) break;
      const Leaf parent = std::move(*best);
      leaves_.erase(best);
      divide(parent);
    }

    publish();
  }

 private:
  struct Split {
    uint32_t key = 0;
    uint8_t value = 0;
    double contrast = 0;
    double merit = 0;
  };
  struct Leaf {
    size_t node;
    Members members;
    Census census;
    Split split;
  };

  Census census_of(const Members& members) const {
    Census census;

    for (const uint32_t i : members) census.add(sample_[i], mirrored_[i], is_first_[i]);
    census.total();
    return census;
  }

  Members having(const Members& members, uint32_t key, unsigned value) const {
    Members chosen;
    std::copy_if(members.begin(), members.end(), std::back_inserter(chosen),
                 [&](uint32_t i) { return key < sample_[i].size && sample_[i][key] == value; });
    return chosen;
  }

  Rows rows_of(const Members& members) const {
    Rows rows;
    for (const uint32_t i : members) rows.push_back(&sample_[i]);
    return rows;
  }

  uint16_t add_leaf(Members members, std::vector<uint32_t> keys) {
    for (const Mirror& mirror : find_mirrors(rows_of(members))) {
      const Columns span = ~Columns() >> (Head::kBytes - 2 * mirror.width) << mirror.at;
      for (size_t row = 0; row < members.size(); ++row) {
        if (mirror.answered[row]) mirrored_[members[row]] |= span;
      }
    }
    Leaf leaf{tree_.nodes_.size(), std::move(members), {}, {}};
    leaf.census = census_of(leaf.members);
    leaf.split = best_split(leaf);
    leaves_.push_back(std::move(leaf));
    tree_.nodes_.push_back({std::move(keys), 0, 0, {}});
    return static_cast<uint16_t>(tree_.nodes_.size() - 1);
  }

  /// A few rare frames, however often repeated, beside too few others to show what is really fixed.
  bool is_anecdote(const Census& part, const Census& rest) const {
    return static_cast<size_t>(part.distinct) < kLeastKindFrames && rest.distinct < kVariedFrames &&
           static_cast<size_t>(part.frames) * 20 < sample_.size();
  }

  void add_splits(const Leaf& leaf, uint32_t key, std::vector<Split>& splits) const {
    const Census& all = leaf.census;
    const auto& counts = all.columns[key].values;
    std::array<uint8_t, 256> order;
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](uint8_t a, uint8_t b) { return counts[a] > counts[b]; });
    const size_t distinct = 256 - std::count(counts.begin(), counts.end(), 0);
    int32_t covered = 0;
    for (size_t i = 0; i < kMostKeyValues; ++i) covered += counts[order[i]];
    if (!all.nearly_all(covered) || distinct * 4 > leaf.members.size()) return;

    Census largest;
    for (size_t i = 0; i < kMostKeyValues; ++i) {
      const auto count = static_cast<size_t>(counts[order[i]]);
      if (count < kLeastKindFrames || leaf.members.size() - count < kLeastKindFrames) break;
      Census part = census_of(having(leaf.members, key, order[i]));
      const Census rest = all.without(part);
      // A type field comes before what it decides.
      double score = contrast(part, rest, key) < kLeastContrast ? 0 : contrast(part, rest);
      // Where the rest is a mixture it has few fixed bytes, and the largest part stands in for it.
      if (i > 0 && score == 0 && distinct <= kMostKeyValues / 4 &&
          contrast(part, largest, key) >= kLeastContrast) {
        score = kLeastContrast;
      }
      if (score < 4 * kLeastContrast && (is_anecdote(part, rest) || is_anecdote(rest, part))) score = 0;
      // Many bytes may part the frames alike. A type field has few values, and every frame has it.
      splits.push_back({key, order[i], score, score / (distinct + (all.columns[key].present < all.frames))});
      if (i == 0) largest = std::move(part);
    }
  }

  Split best_split(const Leaf& leaf) const {
    std::vector<Split> splits;
    for (uint32_t key = 0; key < Census::kColumns; ++key) {
      if (!leaf.census.is_address(key)) add_splits(leaf, key, splits);
    }
    double most = 0;
    for (const Split& split : splits) most = std::max(most, split.merit);
    const auto earliest = std::find_if(splits.begin(), splits.end(),
                                       [&](const Split& split) { return split.merit > 0.9 * most; });
    return earliest == splits.end() ? Split{} : *earliest;
  }

  void divide(const Leaf& parent) {
    const uint32_t key = parent.split.key;
    Members chosen = having(parent.members, key, parent.split.value);
    const Census others = parent.census.without(census_of(chosen));
    std::bitset<256> rest_values;
    for (unsigned value = 0; value < 256; ++value) {
      const auto count = static_cast<size_t>(others.columns[key].values[value]);
      if (count == 0) continue;
      // Too few frames to be a kind, and unlike the rest, belong to none.
      rest_values[value] = count >= kLeastKindFrames ||
                           breaches(others, census_of(having(parent.members, key, value))) < kLeastContrast;
    }
    Members rest;
    std::copy_if(parent.members.begin(), parent.members.end(), std::back_inserter(rest),
                 [&](uint32_t i) { return key < sample_[i].size && rest_values[sample_[i][key]]; });

    std::vector<uint32_t> keys = tree_.nodes_[parent.node].keys;
    if (std::find(keys.begin(), keys.end(), key) == keys.end()) keys.push_back(key);
    std::vector<uint16_t> children(256);
    children[parent.split.value] = add_leaf(std::move(chosen), keys);
    const uint16_t rest_node = rest.empty() ? 0 : add_leaf(std::move(rest), keys);
    for (unsigned value = 0; value < 256; ++value) {
      if (rest_values[value]) children[value] = rest_node;
    }
    tree_.nodes_[parent.node].key = key;
    tree_.nodes_[parent.node].children = std::move(children);
  }

  /// Sets of leaves in which no two have contrast. Judging merged censuses instead would let a mixture, which
  /// has few fixed bytes, swallow everything.
  std::vector<std::vector<size_t>> join_leaves() const {
    const size_t count = leaves_.size();
    std::vector<std::vector<size_t>> sets(count);
    std::vector<std::vector<double>> apart(count, std::vector<double>(count));
    for (size_t a = 0; a < count; ++a) {
      sets[a] = {a};
      for (size_t b = 0; b < a; ++b)
        apart[a][b] = apart[b][a] = contrast(leaves_[a].census, leaves_[b].census);
    }
    while (true) {
      std::tuple<double, size_t, size_t> closest(0.75 * kLeastContrast, 0, 0);
      for (size_t a = 0; a < count; ++a) {
        for (size_t b = 0; b < a; ++b) {
          if (!sets[a].empty() && !sets[b].empty()) closest = std::min(closest, {apart[a][b], a, b});
        }
      }
      const auto [distance, gone, kept] = closest;
      if (gone == kept) break;
      sets[kept].insert(sets[kept].end(), sets[gone].begin(), sets[gone].end());
      sets[gone].clear();
      for (size_t c = 0; c < count; ++c)
        apart[kept][c] = apart[c][kept] = std::max(apart[kept][c], apart[gone][c]);
    }
    std::erase_if(sets, [](const auto& set) { return set.empty(); });
    return sets;
  }

  /// Turns a node into a leaf if all below it are of one group, and gives each group its keys.
  void prune() {
    auto& nodes = tree_.nodes_;
    // Children come after their parents.
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
      std::set<size_t> groups;
      for (const uint16_t child : node->children) {
        if (child != 0) groups.insert(nodes[child].children.empty() ? nodes[child].group : SIZE_MAX);
      }
      if (groups.size() != 1 || groups.contains(SIZE_MAX)) continue;
      node->group = *groups.begin();
      node->children.clear();
    }
    for (KindTree::Group& group : tree_.groups_) {
      std::set<uint32_t> keys;
      for (const Head* head : group.rows) {
        const auto* asked = tree_.classify(*head).value().keys;
        keys.insert(asked->begin(), asked->end());
      }
      group.keys.assign(keys.begin(), keys.end());
    }
  }

  void publish() {
    std::vector<std::pair<Members, std::vector<size_t>>> kinds;
    for (const auto& set : join_leaves()) {
      Members members;
      for (const size_t leaf : set)
        members.insert(members.end(), leaves_[leaf].members.begin(), leaves_[leaf].members.end());
      std::sort(members.begin(), members.end());
      kinds.emplace_back(std::move(members), set);
    }
    std::stable_sort(kinds.begin(), kinds.end(),
                     [](const auto& a, const auto& b) { return a.first.size() > b.first.size(); });
    for (const auto& [members, set] : kinds) {
      for (const size_t leaf : set) tree_.nodes_[leaves_[leaf].node].group = tree_.groups_.size();
      KindTree::Group& group = tree_.groups_.emplace_back();
      group.rows = rows_of(members);
      const Census census = census_of(members);
      for (size_t i = 0; i < Census::kColumns; ++i) group.addresses[i] = census.is_address(i);
    }
    prune();
  }

  KindTree& tree_;
  const std::vector<Head>& sample_;
  std::vector<Columns> mirrored_;  ///< for each frame, the bytes seen to change places
  std::vector<bool> is_first_;     ///< of the frames with its bytes
  std::vector<Leaf> leaves_;
};

KindTree::KindTree(const std::vector<Head>& sample, size_t max_kinds) {
  if (!sample.empty()) KindLearner(*this, sample).learn(max_kinds);
}

std::optional<KindTree::Route> KindTree::classify(const Head& head) const {
  if (nodes_.empty()) return std::nullopt;
  const Node* node = nodes_.data();
  while (!node->children.empty()) {
    if (node->key >= head.size || node->children[head[node->key]] == 0) return std::nullopt;
    node = &nodes_[node->children[head[node->key]]];
  }
  return Route{node->group, &node->keys};
}

}  // namespace weir::bitstream
