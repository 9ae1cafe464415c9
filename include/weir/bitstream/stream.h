#pragma once

#include "weir/bitstream/pattern.h"

namespace weir::bitstream {

/// Searches a stream that comes in chunks, of which only the last may end within a byte. A pattern's offset
/// and depth count from the start of the stream.
class StreamScanner {
 public:
  struct Match {
    uint32_t pattern;
    uint64_t at;     ///< in the stream
    BitSpan window;  ///< holds the match and `context` bytes from its start, unless the stream ends first
    size_t window_at;
  };
  using OnMatch = FunctionRef<void(const Match&)>;

  explicit StreamScanner(std::vector<Pattern> patterns,
                         PatternSet::Engine engine = PatternSet::Engine::bit_parallel, size_t context = 0);

  /// Matches come in order of position, then of pattern.
  void push(BitSpan chunk, OnMatch on_match);
  void finish(OnMatch on_match);
  uint64_t bits_seen() const { return base_ + held_bits_; }

 private:
  void scan_held(size_t limit, OnMatch on_match);

  std::vector<Pattern> patterns_;
  PatternSet floating_;
  size_t overlap_;
  std::vector<uint8_t> held_;
  size_t held_bits_ = 0;
  uint64_t base_ = 0;
  std::vector<std::pair<uint32_t, uint32_t>> found_;
};

/// Reads a list of patterns: one a line or parted by commas or semicolons, with or without quotes and
/// options.
/// `#` starts a comment, and of a rule the `bits` keywords are taken. Throws Error, naming the line.
std::vector<Pattern> parse_pattern_list(std::string_view text);

}  // namespace weir::bitstream
