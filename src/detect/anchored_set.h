#pragma once

#include <string_view>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/match/rule_table.h"

namespace weir::detect {

/// Literals that must start at one of a few known places near the start of a buffer. Most are a byte or two
/// long, and would hit all over a buffer if they were searched for.
class AnchoredSet {
 public:
  static constexpr size_t kReach = 64;     ///< no literal here ends later
  static constexpr size_t kMaxPlaces = 8;  ///< for one literal

  struct Literal {
    std::string_view text;  ///< must outlive the set
    bool nocase = false;
    uint8_t start = 0;
    uint32_t id = 0;
  };

  AnchoredSet() = default;
  explicit AnchoredSet(std::vector<Literal> literals);

  /// `text` starts where the buffer does.
  void scan(Bytes text, match::Hits& hits) const;
  bool empty() const { return columns_.empty(); }

 private:
  /// The literals that are looked up by the byte at `position`: those in [starts[byte], starts[byte + 1]).
  struct Column {
    size_t position = 0;
    std::array<uint32_t, 257> starts{};
  };
  std::vector<Column> columns_;
  std::vector<Literal> literals_;
};

}  // namespace weir::detect
