#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "weir/base/cpu.h"
#include "weir/base/function_ref.h"
#include "weir/bitstream/bit_span.h"

namespace weir::bitstream {

/// Bits to look for at any alignment, some of which may be don't-cares.
class Pattern {
 public:
  static constexpr size_t kMaxBits = 4096;
  static constexpr uint32_t kMaxErrors = 63;

  /// Sixty-four bits of the pattern, the first one highest. `value` is zero wherever `care` is.
  struct Word {
    uint64_t value = 0;
    uint64_t care = 0;
    bool operator==(const Word&) const = default;
  };

  uint32_t offset = 0;  ///< a match starts at this bit or later
  uint32_t depth = 0;   ///< and ends within this many bits of `offset`; 0 for no limit
  uint32_t errors = 0;  ///< how many of its fixed bits may differ

  /// Appends a bit, or with nullopt a don't-care.
  void push(std::optional<bool> bit);
  /// Appends the low `count` bits of `value`, the highest first.
  void push(uint64_t value, unsigned count);

  size_t size() const { return size_; }
  std::optional<bool> operator[](size_t at) const;
  std::span<const Word> words() const { return words_; }
  size_t fixed_bits() const;

  /// How many fixed bits differ from `text` at `at`, where the pattern must fit.
  uint32_t distance(BitSpan text, size_t at) const;
  /// Whether a match starts at `at`, within the text, `offset`, `depth` and `errors`.
  bool matches_at(BitSpan text, size_t at) const;

  /// The bits alone, as parse_bits reads them: hex where whole digits allow it.
  std::string text() const;
  /// With quotes and options, as parse_pattern reads it.
  std::string argument() const;

  bool operator==(const Pattern&) const = default;

 private:
  std::vector<Word> words_;
  size_t size_ = 0;
};

/// Reads `0111 1110 ?? 01`, `0x7E?1` or `|7E ?1|`, in any mix. A `?` is one bit in binary and four in hex.
/// Throws Error, naming the cause.
Pattern parse_bits(std::string_view text);
/// Reads the argument of the `bits` keyword, quotes included: `"0111 1110 ?? 01", offset 96, depth 32, errors
/// 1`. Throws Error, naming the cause.
Pattern parse_pattern(std::string_view argument);

/// The bit at which the first match starts. Never allocates.
std::optional<size_t> find_first(const Pattern& pattern, BitSpan text);

/// Many patterns, compiled. Immutable, so threads share one and need no scratch.
class PatternSet {
 public:
  enum class Engine : uint8_t {
    bit_parallel,  ///< the fastest; scanning never allocates
    ac_bmhs_co     ///< the paper's
  };

  explicit PatternSet(std::vector<Pattern> patterns = {}, Engine engine = Engine::bit_parallel,
                      Isa isa = best_isa());

  std::span<const Pattern> patterns() const;
  bool empty() const { return patterns().empty(); }

  /// Reports every match once, overlapping ones too, in no set order.
  void scan(BitSpan text, FunctionRef<void(uint32_t pattern, size_t at)> on_match) const;
  /// Replaces `indexes` with those of the patterns that match, ascending. Reuse it and nothing is allocated.
  void matching(BitSpan text, std::vector<uint32_t>& indexes) const;

 private:
  struct Compiled;
  std::shared_ptr<const Compiled> compiled_;
};

}  // namespace weir::bitstream
