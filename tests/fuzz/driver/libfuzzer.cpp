#include <fstream>

#include "fuzz/fuzz.h"

/// `--seeds=FOLDER` writes the seeds there first. libFuzzer ignores flags with two dashes.
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  constexpr std::string_view kFlag = "--seeds=";
  for (const std::string_view argument : std::span(*arguments, *count)) {
    if (!argument.starts_with(kFlag)) continue;
    const std::string prefix = std::string(argument.substr(kFlag.size())) + "/seed-";
    int number = 0;
    for (const std::string& seed : weir::fuzz::seeds()) {
      std::ofstream(prefix + std::to_string(++number), std::ios::binary) << seed;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  weir::fuzz::run({data, size});
  return 0;
}
