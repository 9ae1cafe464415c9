// Loads rules once, as a starting process does, and prints: loaded, skipped, milliseconds, growth of the peak
// resident size in KiB.
#include <fmt/core.h>
#include <sys/resource.h>

#include <chrono>

#include "weir/base/heap.h"
#include "weir/detect/database.h"

namespace {

long peak_kib() {
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

}  // namespace

int main(int argc, char** argv) try {
  weir::prefer_huge_pages();
  weir::rules::Settings settings;
  settings.files.assign(argv + 1, argv + argc);
  const weir::rules::Vocabulary vocabulary = weir::detect::vocabulary();

  const long before = peak_kib();
  const auto start = std::chrono::steady_clock::now();
  const weir::rules::RuleSet set = weir::rules::load(settings, vocabulary);
  const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - start;
  fmt::print("{} {} {:.0f} {}\n", set.rules.size(), set.skipped, took.count(), peak_kib() - before);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
