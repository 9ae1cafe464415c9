#include "paper_coin.h"

#include <algorithm>

#include "tokens.h"
#include "weir/base/text.h"

namespace weir::match {
namespace {

std::vector<std::string> lower_keys(std::span<const Literal> literals) {
  std::vector<std::string> keys;
  for (const Literal& literal : literals) keys.push_back(to_lower(literal.text));
  return keys;
}

// A byte's status is kMatched or not, and the depth there, at most kDeep. Where it was copied the depth may
// be too great, never too small. ACCH asks only whether it is under kCheckDepth.
constexpr uint8_t kMatched = 0x80;
constexpr uint8_t kDeep = 0x7f;
constexpr uint8_t kCheckDepth = 2;

}  // namespace

DfaSet::DfaSet(std::span<const Literal> literals) : automaton_(lower_keys(literals), 8) {
  for (const Literal& literal : literals) {
    entries_.push_back({std::string(literal.nocase ? "" : literal.text), literal.id});
    longest_ = std::max(longest_, literal.text.size());
  }
  for (size_t byte = 0; byte < lower_.size(); ++byte) lower_[byte] = ascii_lower(static_cast<char>(byte));
}

void DfaSet::scan(Bytes text, size_t from, Matches& out) const {
  uint32_t state = 0;
  for (size_t at = from - std::min(from, longest_); at < text.size(); ++at) {
    state = step(state, text[at]);
    if (automaton_.output(state) != 0 && at >= from) report(automaton_.output(state), text, at + 1, out);
  }
}

void DfaSet::report(uint32_t output, Bytes text, size_t end, Matches& out) const {
  for (; output != 0; output = automaton_.outputs()[output].shorter) {
    for (const uint32_t key : automaton_.outputs()[output].keys) {
      if (as_text(text.first(end)).ends_with(entries_[key].exact)) {
        out.push_back({entries_[key].id, static_cast<uint32_t>(end)});
      }
    }
  }
}

template <PaperScanner::Method Kind>
class PieceScan {
 public:
  PieceScan(PaperScanner& scanner, const Inflated& piece, Matches& out)
      : set_(scanner.set_),
        automaton_(set_.automaton()),
        text_(piece.text),
        status_(scanner.status_.data() + piece.offset),
        outputs_(scanner.outputs_.data() + piece.offset),
        out_(out),
        state_(scanner.state_),
        at_(piece.fresh) {}

  size_t run(const Tokens& tokens, uint32_t& state) {
    for (const BackReference& reference : tokens.references) {
      scan_to(reference.at);
      const size_t end = reference.at + reference.length;
      // Prefix, or left boundary: go on until no match in progress starts before the pointer.
      while (at_ < end && automaton_.depth(state_) > at_ - reference.at) scan_to(at_ + 1);
      if (at_ == end) continue;
      if constexpr (Kind == PaperScanner::Method::coin) {
        coin_pointer(reference, end);
      } else {
        acch_pointer(reference, end);
      }
    }
    scan_to(text_.size());
    state = state_;
    return skipped_;
  }

 private:
  void scan_to(size_t end) {
    uint32_t state = state_;
    for (size_t at = at_; at < end; ++at) {
      state = set_.step(state, text_[at]);
      const uint32_t output = automaton_.output(state);
      status_[at] = std::min<uint32_t>(automaton_.depth(state), kDeep);
      if (output != 0) record(output, at);
    }
    state_ = state;
    at_ = end;
  }

  void record(uint32_t output, size_t at) {
    status_[at] |= kMatched;
    outputs_[at] = output;
    set_.report(output, text_, at + 1, out_);
  }

  void coin_pointer(const BackReference& reference, size_t end) {
    // Inclusion: a match of the referred string is one here too, if the pointer holds all of it.
    for (size_t at = at_; at < end; ++at) {
      const uint8_t status = status_[at - reference.distance];
      status_[at] = status & kDeep;
      if (status < kMatched) continue;
      uint32_t output = outputs_[at - reference.distance];
      while (automaton_.outputs()[output].length > at + 1 - reference.at)
        output = automaton_.outputs()[output].shorter;
      if (output != 0) record(output, at);
    }
    // Suffix: find the state again from the last `depth` bytes.
    const size_t depth = status_[end - 1] & kDeep;
    uint32_t state = state_;
    if (depth < kDeep && depth < end - at_) {
      skipped_ += end - at_ - depth;
      at_ = end - depth;
      state = 0;
    }
    for (size_t at = at_; at < end; ++at) state = set_.step(state, text_[at]);
    status_[end - 1] = (status_[end - 1] & kMatched) | std::min<uint32_t>(automaton_.depth(state), kDeep);
    state_ = state;
    at_ = end;
  }

  /// Up to each match of the referred string, and up to its end, scans from the last unchecked byte.
  void acch_pointer(const BackReference& reference, size_t end) {
    while (at_ < end) {
      size_t stop = at_;
      size_t unchecked = at_;
      for (uint8_t status = 0; stop < end && status < kMatched; ++stop) {
        status = status_[stop] = status_[stop - reference.distance];
        if (status < kCheckDepth) unchecked = stop;
      }
      if (unchecked > at_) {
        skipped_ += unchecked - at_;
        at_ = unchecked;
        state_ = 0;
      }
      scan_to(stop);
    }
  }

  const DfaSet& set_;
  const Automaton& automaton_;
  Bytes text_;
  uint8_t* status_;
  uint32_t* outputs_;
  Matches& out_;
  uint32_t state_;
  size_t at_;
  size_t skipped_ = 0;
};

size_t PaperScanner::scan(const Inflated& piece, Matches& out) {
  if (piece.offset + piece.fresh == 0) state_ = 0;
  const size_t size = std::max<size_t>(status_.size(), piece.offset + piece.text.size());
  status_.resize(size);
  outputs_.resize(size);
  return method_ == Method::coin ? PieceScan<Method::coin>(*this, piece, out).run(*piece.tokens, state_)
                                 : PieceScan<Method::acch>(*this, piece, out).run(*piece.tokens, state_);
}

}  // namespace weir::match
