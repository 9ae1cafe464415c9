#pragma once

#include <cstdint>
#include <vector>

namespace weir::match {

/// text[at, at + length) repeats the text `distance` bytes before it.
struct BackReference {
  uint32_t at = 0;
  uint32_t length = 0;
  uint32_t distance = 0;
};

struct CoinWorkspace;

/// The back-references of a piece, in order. Neighbours with one distance are joined.
struct Tokens {
  /// Shorter ones are not listed: they cost more to skip than to scan.
  uint32_t shortest = 0;
  std::vector<BackReference> references;
  CoinWorkspace* workspace = nullptr;  ///< the thread's, so that a stream holds nothing for COIN

  void add(uint32_t at, uint32_t length, uint32_t distance) {
    if (!references.empty()) {
      BackReference& last = references.back();
      if (last.at + last.length == at && last.distance == distance) {
        last.length += length;
        return;
      }
    }
    if (length >= shortest) references.push_back({at, length, distance});
  }
};

}  // namespace weir::match
