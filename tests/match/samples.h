#pragma once

#include <ostream>
#include <random>
#include <string>
#include <vector>

#include "weir/match/inflate.h"

namespace weir::match {

inline void PrintTo(const Match& match, std::ostream* out) { *out << match.id << '@' << match.end; }

/// Every engine on every instruction set that this CPU has.
std::vector<Settings> every_engine();
std::string describe(const Settings& settings);

Matches sorted(Matches matches);
/// The plain reference, sorted.
Matches naive_scan(std::span<const Literal> literals, std::string_view text, size_t from = 0);

/// Seeded texts and literals that have much in common.
class Sampler {
 public:
  explicit Sampler(uint32_t seed) : random_(seed) {}

  size_t below(size_t limit) { return random_() % limit; }
  /// Fresh bytes from a small alphabet or a large one, runs, and repeats of every length and distance.
  std::string text(size_t size);
  /// Pieces of `text`, some changed a little. They view `text` and this sampler.
  std::vector<Literal> literals(std::string_view text, size_t count, size_t shortest, size_t longest);

 private:
  std::mt19937 random_;
  std::vector<std::unique_ptr<std::string>> changed_;
};

inline constexpr int kRaw = -15;
inline constexpr int kZlib = 15;
inline constexpr int kGzip = 31;

struct Deflation {
  int wrapper = kGzip;
  int level = 6;
  int strategy = 0;
  int memory_level = 8;
  size_t flush_every = 0;
};
std::string deflate_with_zlib(std::string_view text, const Deflation& how = {});

struct Inflation {
  std::string text;
  Inflater::Status status = Inflater::Status::more;
};
Inflation inflate_with_zlib(std::string_view compressed, int wrapper);

}  // namespace weir::match
