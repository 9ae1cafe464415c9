#pragma once

#include <map>

#include "weir/bitstream/sample.h"
#include "weir/bitstream/stream.h"

// Finding frames in an unframed stream.
namespace weir::bitstream {

/// The word that most plausibly starts each frame of `sample`; nullopt if none stands out from chance.
std::optional<Pattern> find_sync_word(BitSpan sample);

/// How likely each distance from one frame's start to the next is.
struct Spacing {
  struct LengthField {
    uint32_t offset = 0;  ///< in bits
    uint32_t bytes = 0;   ///< 0 if frames state no length
    bool little_endian = false;
  };

  /// Chooses the length field and bin width that best predict `distances`, which follow `heads`.
  static Spacing fit(std::span<const Head> heads, std::span<const uint64_t> distances);

  /// The length that a frame states, in bits.
  int64_t stated_bits(const Head& head) const;
  double log_chance(const Head& head, uint64_t distance) const;

  LengthField field;
  unsigned bin_shift = 0;
  std::map<int64_t, double> bins;  ///< log chances, by the binned distance less the stated length
  double floor = 0;                ///< the log chance of any other distance
  int64_t overhead = 0;            ///< a frame's bits beyond those it states
};

/// What the start of a frame looks like, and how starts are spaced.
struct Framing {
  static constexpr size_t kWeighedBits = 128;

  /// Throws Error if `word` is not in the sample.
  static Framing learn(BitSpan sample, const Pattern& word);

  /// The log of the odds that a frame starts so, against random bits.
  double weigh(const Head& head) const;

  Pattern sync;  ///< with the errors that a candidate may have
  double bit_error_rate = 0;
  /// For each bit after the sync word, what a 0 and a 1 add to the odds.
  std::array<std::array<float, 2>, kWeighedBits> weights{};
  Spacing spacing;
};

/// Cuts a stream into frames. Every near match of the sync word is a candidate; of these it takes the chain
/// that best fits the Framing, so a damaged sync word in the right place counts and a chance one in a payload
/// does not.
class FrameCutter {
 public:
  /// The head is moved to a byte boundary; `start` is its bit in the stream.
  using OnFrame = FunctionRef<void(const Head& head, uint64_t start)>;

  explicit FrameCutter(const Framing& framing);

  void push(BitSpan chunk, OnFrame on_frame);
  void finish(OnFrame on_frame);

 private:
  struct Candidate {
    uint64_t start;
    double weight;
    Head head;
  };

  void add(const StreamScanner::Match& match, OnFrame on_frame);
  std::vector<size_t> best_chain() const;
  void emit(const Candidate& frame, uint64_t end, OnFrame on_frame);

  const Framing& framing_;
  StreamScanner scanner_;
  std::vector<Candidate> pending_;
  uint64_t frames_ = 0;
};

}  // namespace weir::bitstream
