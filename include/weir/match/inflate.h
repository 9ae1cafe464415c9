#pragma once

#include <memory>

#include "weir/base/function_ref.h"
#include "weir/match/literal_set.h"

namespace weir::match {

/// How far a back-reference reaches (RFC 1951), and so how much earlier text a piece comes with.
inline constexpr size_t kWindowSize = 32 * kKiB;

/// The back-references of one piece, in the form that CoinScanner wants.
struct Tokens;

/// Newly inflated text, after the text before it. Valid during the callback only.
struct Inflated {
  Bytes text;                      ///< history (all of it, or at least kWindowSize bytes), then the new bytes
  size_t fresh = 0;                ///< the index in `text` of the first new byte
  uint64_t offset = 0;             ///< of text[0] in the whole output
  bool last = false;               ///< the compressed stream (for gzip, one member) ended with this piece
  const Tokens* tokens = nullptr;  ///< null when match.coin is off
};

/// One thread's working memory, shared by all the streams that it inflates, so that it stays in cache.
class InflateScratch {
 public:
  explicit InflateScratch(const Settings& settings);
  ~InflateScratch();

  /// Pieces list short back-references too, which only the paper's forms of COIN and ACCH can use.
  void list_every_token();

  struct Memory;
  Memory& memory() { return *memory_; }

 private:
  std::unique_ptr<Memory> memory_;
};

/// A streaming, token-level inflater. gzip (any number of members), zlib or raw deflate is told from the
/// first bytes. Input may be cut anywhere, and all the text that the input so far determines is delivered.
class Inflater {
 public:
  enum class Status : uint8_t {
    more,     ///< inside a stream
    done,     ///< at the end of a stream; another gzip member may follow
    corrupt,  ///< the text before the fault was delivered, and further input is ignored
    stopped   ///< the callback returned false, and further input is ignored
  };

  Inflater();
  /// With `marks_every_end`, a stream that is cut short or corrupt also ends with a piece that is `last`.
  explicit Inflater(bool marks_every_end);
  ~Inflater();

  /// `final` promises that no input follows, which saves keeping the window. `deliver` must not use
  /// `scratch`. A piece that is `last` may have no new bytes.
  Status feed(Bytes input, bool final, InflateScratch& scratch, FunctionRef<bool(const Inflated&)> deliver);

  /// Heap bytes held between calls.
  size_t memory() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// COIN: scans the pieces of one inflated stream, in order, without rescanning text inside back-references.
class CoinScanner {
 public:
  /// Appends exactly what `set.scan(piece.text, piece.fresh, out)` would, and returns how many bytes it did
  /// not have to scan. Only text that repeats the same piece is skipped, so nothing is kept between pieces.
  size_t scan(const LiteralSet& set, const Inflated& piece, Matches& out) const;

  size_t memory() const { return 0; }
};

}  // namespace weir::match
