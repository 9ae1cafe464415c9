#include "baselines.h"

#include <algorithm>
#include <queue>

namespace weir::bench {

Baselines::Baselines(std::span<const bitstream::Pattern> patterns) : length_(patterns[0].size()) {
  for (const bitstream::Pattern& pattern : patterns) {
    std::vector<uint8_t> characters;
    for (size_t i = 0; i < length_; ++i) characters.push_back(*pattern[i]);
    insert(forward_, characters);
    std::reverse(characters.begin(), characters.end());
    insert(reversed_, characters);
    reversed_patterns_.push_back(characters);
  }
  fold_failures();
  horspool_ = {safe_shift({0}), safe_shift({1})};
  std::vector<uint8_t> read;
  set_shifts(0, read, 1);
}

void Baselines::insert(std::vector<Node>& trie, const std::vector<uint8_t>& characters) {
  uint32_t node = 0;
  for (const uint8_t c : characters) {
    if (trie[node].next[c] == 0) {
      trie[node].next[c] = static_cast<uint32_t>(trie.size());
      trie.emplace_back();
    }
    node = trie[node].next[c];
  }
  trie[node].is_match = true;
}

void Baselines::fold_failures() {
  std::queue<std::pair<uint32_t, uint32_t>> queue;
  for (const uint32_t child : forward_[0].next) {
    if (child != 0) queue.emplace(child, 0);
  }
  for (; !queue.empty(); queue.pop()) {
    const auto [node, failure] = queue.front();
    for (const size_t c : {0, 1}) {
      uint32_t& next = forward_[node].next[c];
      if (next != 0) {
        queue.emplace(next, forward_[failure].next[c]);
      } else {
        next = forward_[failure].next[c];
      }
    }
  }
}

// The least shift that lines some pattern up with the characters read, which are last first.
uint8_t Baselines::safe_shift(const std::vector<uint8_t>& read) const {
  for (size_t shift = 1; shift < length_; ++shift) {
    for (const auto& pattern : reversed_patterns_) {
      if (std::equal(read.begin(), read.begin() + std::min(read.size(), length_ - shift),
                     pattern.begin() + shift))
        return shift;
    }
  }
  return length_;
}

void Baselines::set_shifts(uint32_t node, std::vector<uint8_t>& read, uint8_t inherited) {
  // The text hardly ever leads deeper, and working shifts out there takes long.
  constexpr size_t kDeepest = 16;
  for (const uint8_t c : {0, 1}) {
    read.push_back(c);
    const uint8_t shift = read.size() > kDeepest ? inherited : safe_shift(read);
    reversed_[node].shift[c] = shift;
    if (reversed_[node].next[c] != 0) set_shifts(reversed_[node].next[c], read, shift);
    read.pop_back();
  }
}

Baselines::Result Baselines::ac(Bytes text) const {
  Result result{0, text.size()};
  uint32_t node = 0;
  for (const uint8_t c : text) {
    node = forward_[node].next[c];
    result.matches += forward_[node].is_match;
  }
  return result;
}

Baselines::Result Baselines::scan_reversed(Bytes text, bool good_suffix) const {
  Result result;
  for (size_t end = length_ - 1; end < text.size();) {
    const Node* node = reversed_.data();
    size_t at = end;
    for (; ++result.comparisons, node->next[text[at]] != 0; --at) {
      const Node* child = &reversed_[node->next[text[at]]];
      if (child->is_match) {
        ++result.matches;
        break;
      }
      node = child;
    }
    end += good_suffix ? node->shift[text[at]] : horspool_[text[end]];
  }
  return result;
}

}  // namespace weir::bench
