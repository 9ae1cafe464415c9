#pragma once

#include "cam_filter.h"
#include "weir/base/function_ref.h"
#include "weir/match/literal_set.h"

namespace weir::match {

/// A literal's anchor is its rarest kAnchorWidth bytes, or all of a shorter one.
inline constexpr size_t kAnchorWidth = 16;

/// Sixteen bytes of a literal: text matches if (text & care) == value. Case folding and the bytes past a
/// short literal's end are don't-care bits.
struct alignas(32) Row {
  Vector16 value{};
  Vector16 care{};

  bool matches(Vector16 text) const {
    const Vector16 differs = (text & care) ^ value;
    return (differs[0] | differs[1]) == 0;
  }
};

/// Phase 2's tables.
struct CamRows {
  struct Owner {
    uint32_t length = 0;
    uint32_t anchor = 0;  ///< the anchor's offset in the literal
    uint32_t rest = 0;    ///< in `rests`: the whole literal, if it is longer than its anchor
    uint32_t id = 0;
    uint32_t more_ids = 0;  ///< in `more_ids`, or zero
  };
  /// One of a chain of ids of the same literal.
  struct Id {
    uint32_t id = 0;
    uint32_t next = 0;
  };
  /// One of the rows that a key enables.
  struct Entry {
    uint32_t row_and_offset = 0;  ///< below the row, four bits: the candidate's offset in the anchor
    uint32_t next = 0;
  };
  /// The part of `directory` for one Shape.
  struct Section {
    Vector16 mask{};  ///< over the 16 bytes from kBlockBefore before a candidate
    uint32_t first = 0;
    uint32_t shift = 0;

    struct Place {
      uint32_t slot;
      uint32_t tag;
    };
    Place place(Vector16 around) const {
      const Vector16 key = fold_case(around) & mask;
      const uint64_t hash =
          ((key[0] ^ key[0] >> 32) * 0x9e3779b97f4a7c15 + key[1] * 0xc2b2ae3d27d4eb4f) >> shift;
      return {first + static_cast<uint32_t>(hash / 8), (kEntryMask + 1) << hash % 8};
    }
  };
  /// A slot has its first entry here, and above it a tag bit for each of its keys.
  static constexpr uint32_t kEntryMask = 0xffffff;

  std::array<Section, kShapes.size()> sections;
  std::array<uint16_t, 2 * kDense> shapes_of{};  ///< by the low bits of a candidate
  std::vector<uint32_t> directory;
  std::vector<Entry> entries;
  std::vector<Row> anchors;
  std::vector<Owner> owners;
  std::vector<Row> rests;
  std::vector<Id> more_ids;
  size_t longest = 0;
  size_t reach = 0;  ///< the most that an anchor starts before its literal's last byte
};

/// A row equals the text at `start`. The rest of its literal may not.
struct AnchorHit {
  uint32_t start;
  uint32_t row;
};

struct TextRange {
  uint32_t begin;
  uint32_t end;
};

/// A run is noticed if its period divides this.
inline constexpr uint32_t kRunPeriod = 24;

/// Phases 1 and 2 of the CAM engine.
class CamSet final : public LiteralSet {
 public:
  using HitSink = FunctionRef<void(std::span<const AnchorHit>)>;

  CamSet(std::span<const Literal> literals, const Settings& settings);

  void scan(Bytes text, size_t from, Matches& out) const override;
  size_t longest() const override { return rows_.longest; }
  size_t memory() const override;

  /// Where the search for matches that end after `from` starts.
  size_t first_position(size_t from) const { return from - std::min(from, rows_.reach); }
  /// Finds, once each, the anchors that start in a range and at least kAnchorWidth - 1 before its end (or up
  /// to the end of the text), and some that start nearby. Ranges ascend, and but for the last are whole
  /// blocks.
  void find_anchors(Bytes text, std::span<const TextRange> ranges, HitSink sink) const;
  /// Appends the matches that end after `from` and have these anchors, of those that start in `starts`.
  void confirm(Bytes text, size_t from, TextRange starts, std::span<const AnchorHit> hits,
               Matches& out) const;

 private:
  using RowKernel = void (*)(const CamRows&, Bytes, size_t, std::span<const uint32_t>, HitSink);

  /// Text that repeats itself every `period` bytes.
  struct Run {
    uint32_t begin;
    uint32_t end;
    uint32_t period;
  };
  /// The first long run from `begin` on, or an empty one at the end of the text.
  static Run next_run(Bytes text, uint32_t begin);
  /// Confirms an anchor of a run's first period there and in all the others.
  void repeat(Bytes text, size_t from, Run run, AnchorHit hit, Matches& out) const;

  bool thin_runs_;
  FilterKernel filter_kernel_;
  RowKernel row_kernel_;
  CamFilter filter_;
  CamRows rows_;
};

/// Throws Error if there are more literals than an entry can number.
void build_cam(std::span<const Literal> literals, const Settings& settings, CamFilter& filter, CamRows& rows);

}  // namespace weir::match
