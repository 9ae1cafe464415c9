#include <algorithm>

#include "layout.h"
#include "weir/archive/query.h"

namespace weir::archive {

struct Archive::Listing {
  std::array<std::vector<Part>, 2> tables;
  std::vector<std::string> damage;
};

Archive::Archive(const std::string& directory) : listing_(std::make_unique<Listing>()) {
  check_format(directory);
  // A writer seals a segment before it deletes the journal. Looking in the opposite order, one of them is
  // seen.
  std::vector<Part> frames;
  for (const Part& journal : list_journals(directory)) {
    for (Part& frame : read_frames(journal, listing_->damage)) frames.push_back(std::move(frame));
  }
  std::vector<Part> parts = list_segments(directory);
  const auto earlier = [](const Part& a, const Part& b) { return a.sequence < b.sequence; };
  std::erase_if(frames, [&](const Part& frame) {
    return std::binary_search(parts.begin(), parts.end(), frame, earlier);
  });
  const auto first_frame = parts.insert(parts.end(), frames.begin(), frames.end());
  std::inplace_merge(parts.begin(), first_frame, parts.end(), earlier);
  for (Part& part : parts) listing_->tables[static_cast<size_t>(part.table)].push_back(std::move(part));
}

Archive::~Archive() = default;

const std::vector<Part>& Archive::parts(Table table) const {
  return listing_->tables[static_cast<size_t>(table)];
}
const std::vector<std::string>& Archive::damage() const { return listing_->damage; }

std::optional<TimeRange> Archive::time_span(Table table) const {
  std::optional<TimeRange> span;
  for (const Part& part : parts(table)) {
    span = span ? TimeRange{std::min(span->since_ms, part.span.since_ms),
                            std::max(span->until_ms, part.span.until_ms)}
                : part.span;
  }
  return span;
}

}  // namespace weir::archive
