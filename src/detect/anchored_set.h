#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/match/rule_table.h"

namespace weir::detect {

/// Literals that must start at one of a few known places near the start of a buffer. Most are a byte or two
/// long, and would hit all over a buffer if they were searched for. Only a literal's first eight bytes count.
class AnchoredSet {
 public:
  static constexpr size_t kReach = 64;     ///< no literal here ends later
  static constexpr size_t kMaxPlaces = 8;  ///< for one literal
  static constexpr size_t kWidth = 8;

  struct Literal {
    std::string_view text;
    bool nocase = false;
    uint8_t start = 0;
    uint32_t id = 0;
  };

  AnchoredSet() = default;
  explicit AnchoredSet(std::vector<Literal> literals);

  /// `text` starts where the buffer does.
  void scan(Bytes text, match::Hits& hits) const;
  bool empty() const { return rows_.empty(); }

 private:
  /// The text at `start` matches if (its eight bytes & care) == value.
  struct Row {
    uint64_t value = 0;
    uint64_t care = 0;
    uint32_t id = 0;
    uint8_t start = 0;
    uint8_t end = 0;
  };
  /// Each row is filed under one of its bytes and that byte's position.
  struct Column {
    uint64_t positions = 0;  ///< a bit for each at which this byte has rows
    uint32_t first = 0;      ///< in `starts_`, which has an entry for each of those bits
  };

  std::vector<Column> columns_;     ///< by byte
  std::vector<uint8_t> positions_;  ///< those in use, ascending
  std::vector<uint32_t> starts_;
  std::vector<Row> rows_;
};

}  // namespace weir::detect
