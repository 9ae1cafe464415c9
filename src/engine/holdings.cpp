#include "holdings.h"

#include <algorithm>

namespace weir::engine {

size_t Holdings::class_of(int64_t bytes) {
  size_t index = 0;
  for (int64_t limit = kSmall; bytes >= limit && index + 1 < kClasses; limit *= 4) ++index;
  return index;
}

void Holdings::move(flow::Flow& flow, Place& place, int64_t bytes) {
  Class& from = classes_[class_of(place.bytes)];
  Class& to = classes_[class_of(bytes)];
  if (place.bytes >= kSmall && bytes >= kSmall) {
    to.flows.splice(to.flows.end(), from.flows, place.in_class);
  } else if (place.bytes >= kSmall) {
    from.flows.erase(place.in_class);
  } else if (bytes >= kSmall) {
    place.in_class = to.flows.insert(to.flows.end(), &flow);
  }
  from.bytes -= place.bytes;
  to.bytes += bytes;
  place.bytes = bytes;
}

flow::Flow* Holdings::victim() const {
  const Class& most = *std::max_element(classes_.begin(), classes_.end(),
                                        [](const Class& a, const Class& b) { return a.bytes < b.bytes; });
  return most.flows.empty() ? nullptr : most.flows.front();
}

}  // namespace weir::engine
