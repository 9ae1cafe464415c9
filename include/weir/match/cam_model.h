#pragma once

#include <array>
#include <string>

#include "weir/base/function_ref.h"
#include "weir/match/literal_set.h"
#include "weir/match/memory_image.h"

// The CAM engine as its paper builds it in silicon: the tables, and a cycle-by-cycle run over them.
namespace weir::match {

/// A byte as eleven bits of which five are set. A stored code matches a searched one if it has no 1 where
/// that has a 0, so eleven zeros match any byte.
uint16_t fixed_ones_code(uint8_t byte);

/// A set of literals laid out on processing elements (PEs) and phase 2 banks.
struct CamLayout {
  static constexpr unsigned kCodeBits = 11;
  static constexpr size_t kArrayRows = 64;  ///< of a PE or a bank
  static constexpr size_t kRowBytes = 20;   ///< of a phase 2 row
  static constexpr size_t kMostDepth = 16;
  static constexpr uint16_t kUnusedRow = (1 << kCodeBits) - 1;

  /// What the SRAM holds for a node of the trie.
  struct Transition {
    uint32_t first = 0;  ///< the rows to enable next; after the last stage, phase 2's
    uint32_t count = 0;
    uint32_t piece = 0;  ///< one that ends here, counted from 1
  };
  struct WideRow {
    std::array<uint16_t, kRowBytes> codes{};
    uint32_t piece = 0;
    uint32_t length = 0;
  };
  /// A row of phase 3's rule table. A literal too long for one pass of phases 1 and 2 is a chain of pieces.
  struct Link {
    uint32_t literal = 0;
    uint32_t index = 0;
    uint32_t gap = 0;  ///< from this piece's end to the next one's; zero for the last
  };

  /// Throws Error for an empty literal, or a depth outside 1 to kMostDepth.
  CamLayout(std::span<const Literal> literals, size_t prefix_depth);

  size_t depth;
  size_t pattern_bytes = 0;
  /// Stage 1 is a plain SRAM. Caseless literals have a trie of their own, from 256 on, fed with lower case.
  std::array<Transition, 512> first_stage{};
  std::vector<uint16_t> codes;  ///< the PEs' CAM, padded so that a range that fits one PE lies in one
  std::vector<Transition> transitions;
  std::vector<WideRow> wide_rows;
  std::vector<std::vector<Link>> links;  ///< by piece
  std::vector<uint32_t> ids;             ///< by literal
  size_t phase1_rows = 0;                ///< without padding, as is the next
  size_t phase2_rows = 0;

  uint64_t cam_bits() const;
  uint64_t sram_bits() const;
  void export_tables(FunctionRef<void(const MemoryImage&)> take) const;
};

struct CamActivity {
  uint64_t characters = 0;
  uint64_t cycles = 0;
  uint64_t stalls = 0;         ///< cycles that a port waited for phase 2
  uint64_t phase1_arrays = 0;  ///< searches of one PE
  uint64_t phase1_rows = 0;    ///< rows enabled
  uint64_t phase2_searches = 0;
  uint64_t phase2_arrays = 0;
  uint64_t phase2_rows = 0;
  uint64_t phase3_lookups = 0;
  uint64_t matches = 0;

  /// An estimate, from the prototype's measured power.
  double picojoules() const;
};

/// Runs packets through the two ports of a layout, which must outlive it.
class CamMachine {
 public:
  using Finished = FunctionRef<void(Bytes packet, Matches& matches)>;

  explicit CamMachine(const CamLayout& layout) : layout_(layout) {}

  /// Runs until a port is free to take the packet. `finished` is told of the packets that end meanwhile.
  void push(Bytes packet, Finished finished);
  void drain(Finished finished);

  const CamActivity& activity() const { return activity_; }

 private:
  struct Request {
    CamLayout::Transition rows;
    bool folded;
  };
  /// A row of phase 3's partial-hit table: this piece of this literal is awaited, ending here.
  struct PartialHit {
    uint32_t literal;
    uint32_t index;
    uint32_t end;

    friend bool operator==(const PartialHit&, const PartialHit&) = default;
  };
  struct Port {
    std::vector<uint8_t> packet;
    size_t position = 0;
    /// For each trie, the rows that each stage has enabled.
    std::array<std::array<CamLayout::Transition, CamLayout::kMostDepth>, 2> stages{};
    std::vector<Request> requests;
    std::vector<PartialHit> partial_hits;
    Matches matches;
  };

  void cycle(Finished finished);
  void run_phase1(Port& port);
  CamLayout::Transition search_stage(CamLayout::Transition rows, uint16_t code);
  void run_phase2(Port& port, const Request& request);
  void run_phase3(Port& port, uint32_t piece, uint32_t end);

  const CamLayout& layout_;
  std::array<Port, 2> ports_;
  uint64_t phase2_free_at_ = 0;
  CamActivity activity_;
};

}  // namespace weir::match
