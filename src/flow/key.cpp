#include "key.h"

#include <random>

namespace weir::flow {
namespace {

uint64_t random_seed() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

}  // namespace

KeyHash::KeyHash() : KeyHash(random_seed()) {}

KeyHash::KeyHash(uint64_t seed) {
  std::mt19937_64 random(seed);
  for (uint64_t& secret : secrets_) secret = random();
}

}  // namespace weir::flow
