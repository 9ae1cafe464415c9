#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/match/rule_table.h"

namespace weir::detect {

/// The first eight bytes of a text, in the form that one load and one comparison test.
struct Masked {
  uint64_t value = 0;
  uint64_t care = 0;

  static Masked of(std::string_view text, bool nocase);
  bool matches(const uint8_t* at) const { return (load_le<uint64_t>(at) & care) == value; }
};

/// Literals that must start at one of a few known places near the start of a buffer. Many are a byte or two
/// long, and would hit all over a buffer if they were searched for. Only eight bytes of each are compared.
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

  /// Where the bytes of a literal begin that are compared.
  static size_t compared_from(std::string_view literal);

  /// `text` starts where the buffer does.
  void scan(Bytes text, bool fresh, match::Hits& hits) const;
  bool empty() const { return rows_.empty(); }

 private:
  static constexpr unsigned kTagBits = 5;

  struct Row {
    Masked bytes;  ///< at `start`
    uint32_t id = 0;
    uint8_t start = 0;
    uint8_t end = 0;
  };
  /// One, two or four bytes at one position, blind to case. Each row is filed under what one probe sees of
  /// it.
  struct Probe {
    uint32_t position = 0;
    uint32_t mask = 0;

    friend bool operator==(const Probe&, const Probe&) = default;
    friend bool operator<(const Probe& a, const Probe& b) {
      return std::pair(a.position, a.mask) < std::pair(b.position, b.mask);
    }
  };
  struct Bucket {
    uint32_t tags = 0;   ///< a bit for each of its slots that has rows
    uint32_t first = 0;  ///< in `rows_`
  };

  Probe choose_probe(std::string_view text, size_t start);
  uint32_t slot_of(Probe probe, uint32_t bytes) const {
    const uint64_t key = uint64_t{(bytes | ~probe.mask)} << 8 | probe.position;
    return static_cast<uint32_t>(key * 0x9e3779b97f4a7c15 >> shift_);
  }

  std::vector<Probe> probes_;  ///< by position
  std::vector<Bucket> buckets_;
  std::vector<Row> rows_;
  unsigned shift_ = 0;
};

}  // namespace weir::detect
