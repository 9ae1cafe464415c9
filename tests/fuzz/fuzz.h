#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "weir/base/bytes.h"

// A target is one file in this folder that defines seeds() and run().
namespace weir::fuzz {

/// Inputs to start from.
std::vector<std::string> seeds();
/// Feeds one input to the code under test.
void run(Bytes input);

/// Ends the process, so that the input is kept, unless the property holds.
inline void require(bool holds, const char* property) {
  if (holds) return;
  std::fprintf(stderr, "does not hold: %s\n", property);
  std::abort();
}

}  // namespace weir::fuzz
