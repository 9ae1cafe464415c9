#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "hard_grouping.h"
#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/match/cam_model.h"

namespace weir::match {
namespace {

/// In ascending order, so the rows of a range are sorted by code as they are by byte.
constexpr auto kFixedOnes = [] {
  std::array<uint16_t, 256> codes{};
  uint16_t code = 0;
  for (uint16_t& next : codes) {
    while (std::popcount(++code) != 5) {
    }
    next = code;
  }
  return codes;
}();

struct Piece {
  std::string_view text;
  uint32_t number;
};

/// A node of a trie whose rows are still to be placed: `pieces` share its prefix, in sorted order.
struct TrieNode {
  std::span<const Piece> pieces;
  size_t slot;  ///< in the first stage or in the transitions
};

/// Calls `visit` with each run of pieces that have the same byte at `index`.
template <typename Visit>
void for_each_child(std::span<const Piece> pieces, size_t index, Visit visit) {
  while (!pieces.empty()) {
    size_t count = 1;
    while (count < pieces.size() && pieces[count].text[index] == pieces[0].text[index]) ++count;
    visit(static_cast<uint8_t>(pieces[0].text[index]), pieces.first(count));
    pieces = pieces.subspan(count);
  }
}

size_t next_array(size_t row) {
  return (row + CamLayout::kArrayRows - 1) / CamLayout::kArrayRows * CamLayout::kArrayRows;
}
/// Where `count` rows go, at `row` or later, to lie in the fewest arrays.
size_t place_range(size_t row, size_t count) {
  return row + count <= next_array(row) ? row : next_array(row);
}

CamLayout::WideRow unused_wide_row() {
  CamLayout::WideRow row;
  row.codes.fill(CamLayout::kUnusedRow);
  return row;
}

void place_wide_rows(CamLayout& layout, std::span<const Piece> pieces, CamLayout::Transition& transition) {
  transition.first = place_range(layout.wide_rows.size(), pieces.size());
  transition.count = pieces.size();
  layout.wide_rows.resize(transition.first, unused_wide_row());
  for (const Piece& piece : pieces) {
    const Bytes rest = as_bytes(piece.text.substr(layout.depth));
    CamLayout::WideRow row{{}, piece.number, static_cast<uint32_t>(rest.size())};
    std::transform(rest.begin(), rest.end(), row.codes.begin(), fixed_ones_code);
    layout.wide_rows.push_back(row);
  }
  layout.phase2_rows += pieces.size();
}

/// Places the rows below the nodes that are `length` bytes deep, and returns their children.
std::vector<TrieNode> place_stage(CamLayout& layout, std::span<const TrieNode> nodes, size_t length) {
  std::vector<TrieNode> children;
  for (const TrieNode& node : nodes) {
    CamLayout::Transition transition;
    std::span<const Piece> longer = node.pieces;
    if (longer.front().text.size() == length) {
      transition.piece = longer.front().number;
      longer = longer.subspan(1);
    }
    if (length == layout.depth) {
      place_wide_rows(layout, longer, transition);
    } else {
      for_each_child(longer, length, [&](uint8_t, std::span<const Piece>) { ++transition.count; });
      transition.first = place_range(layout.codes.size(), transition.count);
      layout.codes.resize(transition.first, CamLayout::kUnusedRow);
      for_each_child(longer, length, [&](uint8_t byte, std::span<const Piece> pieces) {
        children.push_back({pieces, layout.codes.size()});
        layout.codes.push_back(fixed_ones_code(byte));
      });
      layout.phase1_rows += transition.count;
    }
    (length == 1 ? layout.first_stage[node.slot] : layout.transitions[node.slot]) = transition;
  }
  // A PE belongs to one stage of one trie.
  layout.codes.resize(next_array(layout.codes.size()), CamLayout::kUnusedRow);
  layout.transitions.resize(layout.codes.size());
  return children;
}

struct FieldWidths {
  explicit FieldWidths(const CamLayout& layout)
      : row(std::bit_width(std::max(layout.codes.size(), layout.wide_rows.size()))),
        piece(std::bit_width(layout.links.size())) {
    for (const auto& transition : layout.first_stage)
      count = std::max<unsigned>(count, std::bit_width(transition.count));
    for (const auto& transition : layout.transitions)
      count = std::max<unsigned>(count, std::bit_width(transition.count));
  }
  unsigned row;
  unsigned piece;
  unsigned count = 1;
  unsigned length = std::bit_width(CamLayout::kRowBytes);
};

MemoryImage transition_image(const std::string& name, std::span<const CamLayout::Transition> transitions,
                             const FieldWidths& widths) {
  MemoryImage image(
      name, fmt::format("piece that ends here ({} bits), first row to enable ({}), rows to enable ({})",
                        widths.piece, widths.row, widths.count));
  for (const CamLayout::Transition& transition : transitions) {
    image.field(transition.piece, widths.piece).field(transition.first, widths.row);
    image.field(transition.count, widths.count).end_word();
  }
  return image;
}

}  // namespace

uint16_t fixed_ones_code(uint8_t byte) { return kFixedOnes[byte]; }

CamLayout::CamLayout(std::span<const Literal> literals, size_t prefix_depth) : depth(prefix_depth), links(1) {
  if (depth < 1 || depth > kMostDepth)
    throw Error(fmt::format("the prefix depth must be 1 to {}", kMostDepth));
  std::array<std::map<std::string, uint32_t>, 2> numbers;
  for (const Literal& literal : literals) {
    if (literal.text.empty()) throw Error(fmt::format("literal {} is empty", literal.id));
    const std::string text = literal.nocase ? to_lower(literal.text) : std::string(literal.text);
    // The last piece overlaps the one before it: a short one would match far more often.
    const size_t size = std::min(text.size(), depth + kRowBytes);
    Link link{static_cast<uint32_t>(ids.size()), 0, 1};
    for (size_t end = size; link.gap != 0; end += link.gap, ++link.index) {
      link.gap = std::min(size, text.size() - end);
      const auto entry =
          numbers[needs_folding(literal)].try_emplace(text.substr(end - size, size), links.size());
      if (entry.second) links.emplace_back();
      links[entry.first->second].push_back(link);
    }
    ids.push_back(literal.id);
    pattern_bytes += text.size();
  }

  for (size_t trie = 0; trie < numbers.size(); ++trie) {
    std::vector<Piece> pieces;
    for (const auto& entry : numbers[trie]) pieces.push_back({entry.first, entry.second});
    std::vector<TrieNode> nodes;
    for_each_child(pieces, 0, [&](uint8_t byte, std::span<const Piece> run) {
      nodes.push_back({run, 256 * trie + byte});
    });
    for (size_t length = 1; length <= depth; ++length) nodes = place_stage(*this, nodes, length);
  }
  wide_rows.resize(next_array(wide_rows.size()), unused_wide_row());
}

uint64_t CamLayout::cam_bits() const { return (phase1_rows + phase2_rows * kRowBytes) * kCodeBits; }

uint64_t CamLayout::sram_bits() const {
  const FieldWidths widths(*this);
  return (first_stage.size() + phase1_rows) * (widths.piece + widths.row + widths.count) +
         phase2_rows * (widths.piece + widths.length);
}

void CamLayout::export_tables(FunctionRef<void(const MemoryImage&)> take) const {
  const FieldWidths widths(*this);
  const auto code_image = [](const std::string& name, std::span<const uint16_t> words) {
    MemoryImage image(name, "fixed-1s code (11 bits)");
    for (const uint16_t code : words) image.field(code, kCodeBits).end_word();
    return image;
  };
  take(code_image("encoder", kFixedOnes));
  take(transition_image("stage1_sram", first_stage, widths));
  take(code_image("phase1_cam", codes));
  take(transition_image("phase1_sram", transitions, widths));

  MemoryImage cam("phase2_cam", "20 fixed-1s codes (11 bits each), first byte first; zero matches any byte");
  MemoryImage sram("phase2_sram",
                   fmt::format("piece ({} bits), bytes in the row ({})", widths.piece, widths.length));
  for (const WideRow& row : wide_rows) {
    for (const uint16_t code : row.codes) cam.field(code, kCodeBits);
    cam.end_word();
    sram.field(row.piece, widths.piece).field(row.length, widths.length).end_word();
  }
  take(cam);
  take(sram);

  MemoryImage rules(
      "rule_table",
      "piece (32 bits), literal's id (32), place in its chain (32), bytes to the next piece's end (8)");
  for (size_t piece = 0; piece < links.size(); ++piece) {
    for (const Link& link : links[piece]) {
      rules.field(piece, 32).field(ids[link.literal], 32).field(link.index, 32).field(link.gap, 8).end_word();
    }
  }
  take(rules);
}

}  // namespace weir::match
