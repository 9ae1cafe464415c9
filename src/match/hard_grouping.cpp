#include "hard_grouping.h"

#include <algorithm>
#include <numeric>

#include "weir/base/text.h"

namespace weir::match {
namespace {

/// The paper ranks all the waiting strings again after placing each one, which is quadratic. Here one ranking
/// places one part in so many of them, each in the group that is nearest when its turn comes.
constexpr size_t kPartPlacedPerRanking = 64;

uint32_t common_prefix(std::string_view a, std::string_view b) {
  return std::mismatch(a.begin(), a.end(), b.begin(), b.end()).first - a.begin();
}

std::vector<uint32_t> sorted_order(std::span<const std::string> keys) {
  std::vector<uint32_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](uint32_t a, uint32_t b) { return keys[a] < keys[b]; });
  return order;
}

/// Keeps, for each string and group, the states that the string would share with the group's tiles: at first,
/// their roots.
class Correlation {
 public:
  Correlation(const TileKeys& keys, size_t groups)
      : keys_(keys),
        groups_(groups),
        shared_(keys.front().size() * groups, keys.size()),
        group_states_(groups, keys.size()) {
    for (const std::vector<std::string>& tile_keys : keys) {
      Tile& tile = tiles_.emplace_back();
      tile.order = sorted_order(tile_keys);
      tile.rank.resize(tile_keys.size());
      tile.with_previous.resize(tile_keys.size());
      tile.with_group.resize(shared_.size());
      for (uint32_t r = 0; r < tile.order.size(); ++r) {
        tile.rank[tile.order[r]] = r;
        if (r > 0)
          tile.with_previous[r] = common_prefix(tile_keys[tile.order[r - 1]], tile_keys[tile.order[r]]);
      }
    }
  }

  /// One minus the paper's distance, formula (7); for a group of one string, formula (6).
  float closeness(uint32_t string, size_t group) const {
    return static_cast<float>(shared_[string * groups_ + group]) /
           static_cast<float>(group_states_[group] + states_of(string));
  }

  struct Nearest {
    size_t group = 0;
    float lead = 0;  ///< over the next nearest
  };
  Nearest nearest(uint32_t string) const {
    size_t group = 0;
    float best = -1;
    float second = 0;
    for (size_t g = 0; g < groups_; ++g) {
      const float value = closeness(string, g);
      second = std::max(second, std::min(best, value));
      if (value > best) group = g;
      best = std::max(best, value);
    }
    return {group, best - second};
  }

  void add(uint32_t string, size_t group) {
    group_states_[group] += states_of(string) - shared_[string * groups_ + group];
    for (Tile& tile : tiles_) {
      // In sorted order a common prefix only shrinks with distance, so the first string that gains nothing
      // ends the walk.
      const auto raise = [&](size_t rank, uint32_t prefix) {
        const size_t cell = tile.order[rank] * groups_ + group;
        if (prefix <= tile.with_group[cell]) return false;
        shared_[cell] += prefix - tile.with_group[cell];
        tile.with_group[cell] = prefix;
        return true;
      };
      const size_t own = tile.rank[string];
      const uint32_t length = keys_.front()[string].size();
      raise(own, length);
      uint32_t prefix = length;
      for (size_t r = own; r > 0; --r) {
        prefix = std::min(prefix, tile.with_previous[r]);
        if (!raise(r - 1, prefix)) break;
      }
      prefix = length;
      for (size_t r = own + 1; r < tile.order.size(); ++r) {
        prefix = std::min(prefix, tile.with_previous[r]);
        if (!raise(r, prefix)) break;
      }
    }
  }

 private:
  struct Tile {
    std::vector<uint32_t> order;
    std::vector<uint32_t> rank;
    std::vector<uint32_t> with_previous;  ///< the common prefix, by rank
    std::vector<uint32_t> with_group;     ///< the longest common prefix, by string and group
  };

  size_t states_of(uint32_t string) const { return (keys_.front()[string].size() + 1) * tiles_.size(); }

  const TileKeys& keys_;
  size_t groups_;
  std::vector<Tile> tiles_;
  std::vector<uint32_t> shared_;
  std::vector<size_t> group_states_;
};

}  // namespace

bool needs_folding(const Literal& literal) {
  return literal.nocase && std::any_of(literal.text.begin(), literal.text.end(), is_alpha);
}

TileKeys split_bits(std::span<const Literal> literals, std::span<const uint32_t> chosen, unsigned bits) {
  TileKeys keys(8 / bits);
  for (const uint32_t index : chosen) {
    const Literal& literal = literals[index];
    const std::string text = literal.nocase ? to_lower(literal.text) : std::string(literal.text);
    for (size_t tile = 0; tile < keys.size(); ++tile) {
      for (char& c : keys[tile].emplace_back(text))
        c = static_cast<uint8_t>(c) >> tile * bits & ((1 << bits) - 1);
    }
  }
  return keys;
}

size_t count_states(std::span<const std::string> keys) {
  size_t states = 1;
  std::string_view previous;
  for (const uint32_t i : sorted_order(keys)) {
    states += keys[i].size() - common_prefix(previous, keys[i]);
    previous = keys[i];
  }
  return states;
}

std::vector<bool> find_unique(const TileKeys& keys) {
  std::vector<bool> unique(keys.front().size(), true);
  for (std::vector<std::string> reversed : keys) {
    for (std::string& key : reversed) std::reverse(key.begin(), key.end());
    std::string_view later;
    const std::vector<uint32_t> order = sorted_order(reversed);
    for (auto i = order.rbegin(); i != order.rend(); ++i) {
      if (!unique[*i]) continue;
      unique[*i] = !later.starts_with(reversed[*i]);
      later = reversed[*i];
    }
  }
  return unique;
}

Groups group_by_correlation(const TileKeys& keys, size_t count) {
  Correlation correlation(keys, count);
  Groups groups(count);
  struct Waiting {
    uint32_t string;
    float score;
  };
  std::vector<Waiting> waiting(keys.front().size());
  for (uint32_t i = 0; i < waiting.size(); ++i) waiting[i] = {i, 0};
  const auto place = [&](uint32_t string, size_t group) {
    groups[group].push_back(string);
    correlation.add(string, group);
  };
  const auto lower = [](Waiting a, Waiting b) {
    return std::pair(a.score, a.string) < std::pair(b.score, b.string);
  };

  // Estimation: each group starts with the string that is least like the other groups' first strings.
  for (size_t group = 0; group < count; ++group) {
    const auto seed = std::min_element(waiting.begin(), waiting.end(), lower);
    place(seed->string, group);
    waiting.erase(seed);
    for (Waiting& w : waiting) w.score = std::max(w.score, correlation.closeness(w.string, group));
  }
  // Growing: the strings whose choice of group is clearest go first.
  while (!waiting.empty()) {
    for (Waiting& w : waiting) w.score = correlation.nearest(w.string).lead;
    const size_t stay = waiting.size() - std::max<size_t>(1, waiting.size() / kPartPlacedPerRanking);
    std::nth_element(waiting.begin(), waiting.begin() + stay, waiting.end(), lower);
    std::sort(waiting.begin() + stay, waiting.end(), lower);
    for (; waiting.size() > stay; waiting.pop_back()) {
      place(waiting.back().string, correlation.nearest(waiting.back().string).group);
    }
  }
  return groups;
}

}  // namespace weir::match
