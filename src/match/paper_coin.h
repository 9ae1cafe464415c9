#pragma once

#include "automaton.h"
#include "weir/match/inflate.h"

// The baselines that the benchmark measures weir's own forms against. The engine does not use them.
namespace weir::match {

/// A plain Aho-Corasick DFA. It runs on lower-cased text, and a case-sensitive match is checked afterwards.
class DfaSet final : public LiteralSet {
 public:
  explicit DfaSet(std::span<const Literal> literals);

  void scan(Bytes text, size_t from, Matches& out) const override;
  size_t longest() const override { return longest_; }
  size_t memory() const override { return automaton_.memory(); }

  const Automaton& automaton() const { return automaton_; }
  uint32_t step(uint32_t state, uint8_t byte) const { return automaton_.next(state, lower_[byte]); }
  /// Appends the matches of an output, and of the shorter ones, that end at `end`.
  void report(uint32_t output, Bytes text, size_t end, Matches& out) const;

 private:
  struct Entry {
    std::string exact;  ///< empty if case does not matter
    uint32_t id;
  };

  Automaton automaton_;
  std::vector<Entry> entries_;
  std::array<uint8_t, 256> lower_{};
  size_t longest_ = 0;
};

/// COIN as its paper has it, and ACCH with a CDepth of 2, for one stream whose pieces list every token. Both
/// keep something for each byte of the stream, and never forget it.
class PaperScanner {
 public:
  enum class Method : uint8_t { coin, acch };

  PaperScanner(const DfaSet& set, Method method) : set_(set), method_(method) {}

  /// As CoinScanner::scan. A piece at offset zero with no history starts a new stream.
  size_t scan(const Inflated& piece, Matches& out);

 private:
  template <Method Kind>
  friend class PieceScan;

  const DfaSet& set_;
  Method method_;
  uint32_t state_ = 0;
  std::vector<uint8_t> status_;
  std::vector<uint32_t> outputs_;
};

}  // namespace weir::match
