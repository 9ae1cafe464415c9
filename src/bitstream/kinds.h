#pragma once

#include <bitset>
#include <optional>

#include "mirrors.h"

namespace weir::bitstream {

/// Sorts frames into kinds by the values of a few key bytes, which it learns from a sample.
class KindTree {
 public:
  struct Group {
    Rows rows;
    std::vector<uint32_t> keys;  ///< byte offsets, ascending
    std::bitset<Head::kBytes> addresses;
  };

  /// The sample must outlive the tree.
  KindTree(const std::vector<Head>& sample, size_t max_kinds);

  /// The largest first.
  const std::vector<Group>& groups() const { return groups_; }

  struct Route {
    size_t group;
    const std::vector<uint32_t>* keys;  ///< the bytes that were asked about
  };
  /// Nullopt for a frame that lacks a key byte, or has a value there that fits no kind.
  std::optional<Route> classify(const Head& head) const;

 private:
  friend class KindLearner;

  struct Node {
    std::vector<uint32_t> keys;  ///< of the nodes above
    size_t group = 0;            ///< of a leaf
    uint32_t key = 0;
    std::vector<uint16_t> children;  ///< by the key's value, 0 for none; empty in a leaf
  };

  std::vector<Node> nodes_;
  std::vector<Group> groups_;
};

}  // namespace weir::bitstream
