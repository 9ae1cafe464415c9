#pragma once

#include <random>
#include <vector>

#include "weir/event/flow_record.h"

namespace weir::archive {

using Records = std::vector<event::FlowRecord>;

template <typename T>
T one_of(std::mt19937_64& random, std::initializer_list<T> choices) {
  return std::data(choices)[random() % choices.size()];
}

/// A filter's text, made from the values of `records` so that it tends to match some.
/// With `classic`, it is in the part of the language that nfdump has.
std::string random_filter(std::mt19937_64& random, const Records& records, bool classic);

}  // namespace weir::archive
