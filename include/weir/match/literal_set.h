#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/cpu.h"

namespace weir {
class SettingTable;
}

namespace weir::match {

struct Literal {
  std::string_view text;  ///< one byte or more; copied by compile()
  bool nocase = false;    ///< ASCII letters match in either case
  uint32_t id = 0;        ///< what a Match reports
};

struct Match {
  uint32_t id = 0;
  uint32_t end = 0;  ///< the index just past the literal's last byte

  friend auto operator<=>(const Match&, const Match&) = default;
};
using Matches = std::vector<Match>;

enum class Engine : uint8_t { cam, bitsplit };

struct Settings {
  Engine engine = Engine::cam;
  Isa isa = best_isa();
  bool coin = true;
  uint32_t prefix_depth = 12;  ///< the most bytes of a literal that the CAM engine's phase 1 tests

  uint32_t bitsplit_bits = 2;    ///< of each byte that one automaton reads: 1, 2, 4 or 8
  uint32_t bitsplit_groups = 4;  ///< in software each one is a pass over the text

  /// Where text repeats with a short period, an occurrence may be left out if the same call reports the same
  /// literal at most kThinnedGap bytes before it and after it. For callers that ask only roughly where.
  bool thin_runs = false;
  static constexpr uint32_t kThinnedGap = 1024;

  void declare(SettingTable& table);
};

/// Finds many literals at once. Immutable, so any number of threads may scan.
class LiteralSet {
 public:
  virtual ~LiteralSet() = default;

  /// Appends, in any order, every occurrence in `text` that ends after index `from`. The bytes before `from`
  /// are history: a stream that keeps longest() - 1 of them finds each match once, however it is cut.
  /// Reads nothing outside `text`, which is under 4 GiB.
  virtual void scan(Bytes text, size_t from, Matches& out) const = 0;

  virtual size_t longest() const = 0;
  virtual size_t memory() const = 0;
};

/// Throws Error for an empty literal.
std::unique_ptr<LiteralSet> compile(std::span<const Literal> literals, const Settings& settings);

/// About how many bits of surprise `text` is in ordinary traffic: a higher figure is a better prefilter.
float rarity(std::string_view text, bool nocase);
/// The same for the part of `text` that scores highest when each byte counts `discount` bits less.
float rarest_stretch(std::string_view text, bool nocase, float discount);

inline constexpr size_t kNotFound = ~size_t{0};

/// The index of the first occurrence of one literal, or kNotFound. Vectorised for `isa`.
size_t find(Bytes text, std::string_view literal, bool nocase, Isa isa);

}  // namespace weir::match
