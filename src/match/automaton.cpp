#include "automaton.h"

#include <algorithm>
#include <numeric>

namespace weir::match {

// The trie is built a level at a time, so a node's failure state is complete before the node is, and shallow
// states, which are the busy ones, lie together.
Automaton::Automaton(std::span<const std::string> keys, unsigned bits) : bits_(bits), nodes_(1), outputs_(1) {
  std::vector<uint32_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](uint32_t a, uint32_t b) { return keys[a] < keys[b]; });

  struct Pending {
    uint32_t begin;  ///< [begin, end) of `order` have this node's prefix
    uint32_t end;
    uint32_t length;
    uint32_t failure;
  };
  std::vector<Pending> pending{{0, static_cast<uint32_t>(keys.size()), 0, 0}};
  size_t most_states = 1;
  for (const std::string& key : keys) most_states += key.size();
  const size_t width = size_t{1} << bits;
  next_.reserve(most_states * width);

  for (size_t state = 0; state < pending.size(); ++state) {
    const Pending node = pending[state];
    next_.resize(next_.size() + width);
    uint32_t* const row = &next_[state * width];
    if (state != 0) std::copy_n(&next_[node.failure * width], width, row);
    nodes_.resize(state + 1);
    nodes_[state] = nodes_[node.failure];

    uint32_t at = node.begin;
    Output output{{}, node.length, nodes_[state].output};
    for (; at < node.end && keys[order[at]].size() == node.length; ++at) output.keys.push_back(order[at]);
    if (!output.keys.empty()) {
      nodes_[state].output = outputs_.size();
      outputs_.push_back(std::move(output));
    }
    if (at < node.end) nodes_[state].depth = node.length;
    while (at < node.end) {
      const uint32_t begin = at;
      const char symbol = keys[order[at]][node.length];
      while (at < node.end && keys[order[at]][node.length] == symbol) ++at;
      uint32_t& transition = row[static_cast<uint8_t>(symbol)];
      pending.push_back({begin, at, node.length + 1, transition});
      transition = pending.size() - 1;
    }
  }
}

size_t Automaton::memory() const {
  return next_.size() * sizeof(uint32_t) + nodes_.size() * sizeof(Node) + outputs_.size() * sizeof(Output);
}

}  // namespace weir::match
