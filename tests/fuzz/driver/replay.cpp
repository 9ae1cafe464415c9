// Runs a target without libFuzzer: on the files named, or else on its seeds and a fixed series of their
// mutations.
#include <random>

#include "fuzz/fuzz.h"
#include "weir/base/file.h"

namespace {

constexpr int kMutations = 2000;

/// On a copy of the exact size, so that AddressSanitizer sees a read past the end.
void run_exactly(const std::string& input) {
  weir::fuzz::run(std::vector<uint8_t>(input.begin(), input.end()));
}

void mutate(std::string& input, const std::string& donor, std::mt19937& random) {
  const size_t at = random() % (input.size() + 1);
  const size_t length = 1 + random() % 16;
  switch (random() % 6) {
    case 0: input.resize(at); break;
    case 1: input.erase(at, length); break;
    case 2: input.insert(at, donor, random() % (donor.size() + 1), length * length); break;
    case 3: input.replace(at, 1, 1, random() % 2 == 0 ? '\0' : '\xff'); break;
    default: input.replace(at, 1, 1, static_cast<char>(random()));
  }
}

}  // namespace

int main(int count, char** arguments) {
  for (const char* path : std::span(arguments, count).subspan(1)) run_exactly(weir::read_file(path));
  if (count > 1) return 0;

  const std::vector<std::string> seeds = weir::fuzz::seeds();
  weir::fuzz::require(!seeds.empty(), "a target has seeds");
  for (const std::string& seed : seeds) run_exactly(seed);
  std::mt19937 random(1);
  for (int round = 0; round < kMutations; ++round) {
    std::string input = seeds[round % seeds.size()];
    for (size_t edits = 1 + random() % 4; edits > 0; --edits)
      mutate(input, seeds[random() % seeds.size()], random);
    run_exactly(input);
  }
}
