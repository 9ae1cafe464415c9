#include <algorithm>

#include "weir/base/text.h"
#include "weir/match/cam_model.h"

namespace weir::match {
namespace {

constexpr uint64_t kPhase2Cycles = 2;

// The prototype draws 2.27 mW at 288 MB/s, or 7.88 pJ a character, of which 0.61 parts in 1.54 go to its
// CAMs. The paper gives no figure for one cell, so that share is taken to be three whole PE searches, as at
// its depth of four. Row enabling saves up to 35% of a search.
constexpr double kPrototypePicojoules = 2.27e9 / 288e6;
constexpr double kCamShare = 0.61 / 1.54;
constexpr double kPePicojoules = kPrototypePicojoules * kCamShare / 3;
constexpr double kRowShare = 0.35;

size_t arrays_spanned(const CamLayout::Transition& rows) {
  return (rows.first + rows.count - 1) / CamLayout::kArrayRows - rows.first / CamLayout::kArrayRows + 1;
}

bool cell_matches(uint16_t stored, uint16_t searched) { return (stored & ~searched) == 0; }

uint8_t input_byte(uint8_t byte, bool folded) { return folded ? ascii_lower(static_cast<char>(byte)) : byte; }

}  // namespace

double CamActivity::picojoules() const {
  const auto searches = [](uint64_t arrays, uint64_t rows) {
    return (1 - kRowShare) * static_cast<double>(arrays) +
           kRowShare * static_cast<double>(rows) / CamLayout::kArrayRows;
  };
  return static_cast<double>(characters) * kPrototypePicojoules * (1 - kCamShare) +
         kPePicojoules * (searches(phase1_arrays, phase1_rows) +
                          CamLayout::kRowBytes * searches(phase2_arrays, phase2_rows));
}

void CamMachine::push(Bytes packet, Finished finished) {
  if (packet.empty()) return;
  while (!ports_[0].packet.empty() && !ports_[1].packet.empty()) cycle(finished);
  Port& port = ports_[ports_[0].packet.empty() ? 0 : 1];
  port.packet.assign(packet.begin(), packet.end());
  port.position = 0;
  port.stages = {};
}

void CamMachine::drain(Finished finished) {
  while (!ports_[0].packet.empty() || !ports_[1].packet.empty()) cycle(finished);
}

void CamMachine::cycle(Finished finished) {
  // Port A comes first, which gives it the arbiter's priority.
  for (Port& port : ports_) {
    if (port.packet.empty()) continue;
    if (port.requests.empty()) {
      run_phase1(port);
    } else {
      ++activity_.stalls;
    }
    if (!port.requests.empty() && activity_.cycles >= phase2_free_at_) {
      phase2_free_at_ = activity_.cycles + kPhase2Cycles;
      run_phase2(port, port.requests.back());
      port.requests.pop_back();
    }
    if (port.position == port.packet.size() && port.requests.empty()) {
      activity_.matches += port.matches.size();
      finished(port.packet, port.matches);
      port.packet.clear();
      port.partial_hits.clear();
      port.matches.clear();
    }
  }
  ++activity_.cycles;
}

// Every stage takes the same byte in the same cycle, each with the range that the stage before it chose in
// the last one. A shallower stage is always where a backward transition would lead, so there are none.
void CamMachine::run_phase1(Port& port) {
  const uint8_t raw = port.packet[port.position++];
  ++activity_.characters;
  for (const bool folded : {false, true}) {
    const uint8_t byte = input_byte(raw, folded);
    auto& stages = port.stages[folded];
    for (size_t stage = layout_.depth; stage-- > 0;) {
      stages[stage] = stage == 0 ? layout_.first_stage[256 * size_t{folded} + byte]
                                 : search_stage(stages[stage - 1], fixed_ones_code(byte));
      if (stages[stage].piece != 0) run_phase3(port, stages[stage].piece, port.position);
    }
    if (stages[layout_.depth - 1].count > 0) port.requests.push_back({stages[layout_.depth - 1], folded});
  }
}

CamLayout::Transition CamMachine::search_stage(CamLayout::Transition rows, uint16_t code) {
  if (rows.count == 0) return {};
  activity_.phase1_arrays += arrays_spanned(rows);
  activity_.phase1_rows += rows.count;
  // The hardware compares all the rows at once. They are sorted, so only one of them can match.
  const auto first = layout_.codes.begin() + rows.first;
  const auto row = std::lower_bound(first, first + rows.count - 1, code);
  return cell_matches(*row, code) ? layout_.transitions[row - layout_.codes.begin()]
                                  : CamLayout::Transition{};
}

// The paper goes on to skip the bytes of a match. That would lose the matches that overlap it, so this does
// not.
void CamMachine::run_phase2(Port& port, const Request& request) {
  ++activity_.phase2_searches;
  activity_.phase2_arrays += arrays_spanned(request.rows);
  activity_.phase2_rows += request.rows.count;
  // Past the packet's end the search lines are low, and only "don't care" matches.
  std::array<uint16_t, CamLayout::kRowBytes> searched{};
  for (size_t i = 0; i < searched.size() && port.position + i < port.packet.size(); ++i) {
    searched[i] = fixed_ones_code(input_byte(port.packet[port.position + i], request.folded));
  }
  for (const auto& row : std::span(layout_.wide_rows).subspan(request.rows.first, request.rows.count)) {
    if (std::equal(row.codes.begin(), row.codes.end(), searched.begin(), cell_matches)) {
      run_phase3(port, row.piece, port.position + row.length);
    }
  }
}

void CamMachine::run_phase3(Port& port, uint32_t piece, uint32_t end) {
  ++activity_.phase3_lookups;
  std::erase_if(port.partial_hits, [&](const PartialHit& hit) { return hit.end < port.position; });
  for (const CamLayout::Link& link : layout_.links[piece]) {
    if (link.index > 0 && std::erase(port.partial_hits, PartialHit{link.literal, link.index, end}) == 0)
      continue;
    if (link.gap == 0) {
      port.matches.push_back({layout_.ids[link.literal], end});
    } else {
      port.partial_hits.push_back({link.literal, link.index + 1, end + link.gap});
    }
  }
}

}  // namespace weir::match
