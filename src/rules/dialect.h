#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace weir::rules {

enum class Dialect : uint8_t { suricata, snort2, snort3 };

/// A set of dialects.
using Dialects = uint8_t;
inline constexpr Dialects kSuricata = 1;
inline constexpr Dialects kSnort2 = 2;
inline constexpr Dialects kSnort3 = 4;
inline constexpr Dialects kSnort = kSnort2 | kSnort3;
inline constexpr Dialects kNotSnort2 = kSuricata | kSnort3;
inline constexpr Dialects kNotSnort3 = kSuricata | kSnort2;
inline constexpr Dialects kAnyDialect = kSuricata | kSnort;

struct Statement;

/// The dialects that a rule could be written in, judged by itself. Never empty.
Dialects possible_dialects(const Statement& statement);

/// What the latest telling rules of a file were written in. It settles the rules that could be either.
class Neighbourhood {
 public:
  static constexpr size_t kSize = 16;

  void note(Dialects possible);
  bool is_full() const { return noted_ >= kSize; }
  /// Whether it has rules that can only be Snort 3 beside rules that cannot be.
  bool is_mixed() const;
  /// The one that most neighbours could be written in; Suricata on a tie.
  Dialect likeliest(Dialects possible) const;

 private:
  std::array<Dialects, kSize> latest_{};
  size_t noted_ = 0;
};

}  // namespace weir::rules
