#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace weir::match {

/// An Aho-Corasick automaton with every transition filled in, over symbols of `bits` bits. State 0 is the
/// root.
class Automaton {
 public:
  /// The keys that end at one node of the trie.
  struct Output {
    std::vector<uint32_t> keys;
    uint32_t length = 0;
    uint32_t shorter = 0;  ///< the output of the longest key that is a suffix of these, or zero
  };

  /// Each byte of a key is one symbol.
  Automaton(std::span<const std::string> keys, unsigned bits);

  uint32_t next(uint32_t state, uint8_t symbol) const { return next_[(size_t{state} << bits_) + symbol]; }
  /// An index into outputs(), where a `shorter` one comes earlier. Zero if no key ends here.
  uint32_t output(uint32_t state) const { return nodes_[state].output; }
  /// How many of the last symbols could still be the start of a match.
  uint32_t depth(uint32_t state) const { return nodes_[state].depth; }

  const std::vector<Output>& outputs() const { return outputs_; }
  size_t states() const { return nodes_.size(); }
  size_t memory() const;

 private:
  struct Node {
    uint32_t output = 0;
    uint32_t depth = 0;
  };

  unsigned bits_;
  std::vector<uint32_t> next_;
  std::vector<Node> nodes_;
  std::vector<Output> outputs_;
};

}  // namespace weir::match
