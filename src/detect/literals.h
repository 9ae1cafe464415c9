#pragma once

#include "signature.h"

namespace weir::detect {

/// A content that a rule cannot match without.
struct Needle {
  std::string_view text;  ///< the content, or as much of it as the prefilter takes
  const rules::Content* content = nullptr;
  BufferId buffer = 0;
  uint8_t first_start = 0;
  uint8_t places = 0;  ///< how many starts are possible, if that suits an AnchoredSet; otherwise 0
  float rarity = 0;    ///< bits of surprise that it occurs in a buffer
};

/// Replaces `needles` with those of the rule that the prefilter will have seen, in that direction, by the
/// time the rule is tried.
void find_needles(const Signature& signature, std::span<const BufferId> buffers, const BufferCatalog& catalog,
                  Direction direction, size_t body_number, std::vector<Needle>& needles);

}  // namespace weir::detect
