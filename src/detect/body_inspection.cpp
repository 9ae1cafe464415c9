// TransactionInspector's work on bodies. A piece is scanned for literals once, and then judged in slices that
// are aligned on the body's own offsets, each with a window of the text before it; so what a rule sees
// depends little on how packets, chunks or the inflater cut the body.

#include <algorithm>

#include "transaction_inspector.h"

namespace weir::detect {
namespace {

constexpr size_t kSliceSize = 16 * kKiB;
/// Passively, a rule that asks for something to be absent waits for so much of a body, or for its end.
constexpr size_t kEnoughForNegations = 32 * kKiB;

}  // namespace

void TransactionInspector::inspect_body(const Subject& subject, app::Transaction& transaction,
                                        const app::BodyPiece& piece) {
  const Database& database = evaluator_.database();
  const TransactionPlan& plan = database.plans[transaction.protocol][subject.direction];
  const auto buffer = std::find_if(plan.bodies.begin(), plan.bodies.end(), [&](BufferId id) {
    return database.catalog[id].source->places[transaction.protocol].index == piece.field;
  });
  if (buffer == plan.bodies.end()) return;
  const Source* source = database.catalog[*buffer].source;
  const Scanner& scanner =
      database.prefilter.scanners[source - database.catalog.sources().data()][subject.direction];

  if (!transaction.attachment) transaction.attachment = std::make_unique<TransactionState>(windows_);
  auto& state = static_cast<TransactionState&>(*transaction.attachment);
  Visit visit = begin(subject, transaction, state);
  visit.side.bodies_seen |= uint64_t{1} << piece.field;
  visit.inputs.body = source;
  visit.inputs.inflated = piece.inflated != nullptr;

  std::vector<BodyState>& bodies = visit.side.bodies;
  auto body = std::find_if(bodies.begin(), bodies.end(),
                           [&](const BodyState& open) { return open.field == piece.field; });
  if (body == bodies.end()) body = bodies.insert(body, BodyState{piece.field});
  // The inflater's last piece has been judged with its history, which the empty one after it lacks.
  if (!piece.fresh.empty() || piece.inflated != nullptr || (piece.last && !body->inflated)) {
    const BodyText text = text_of(*body, piece);
    scan_body(*body, scanner, piece, text);
    run_slices(visit, *body, scanner, text);
  }
  if (piece.last) bodies.erase(body);
  state.update_charge();
}

TransactionInspector::BodyText TransactionInspector::text_of(BodyState& body,
                                                             const app::BodyPiece& piece) const {
  if (body.window.end() != piece.offset) {
    body.window.restart(piece.offset);
    body.hits.clear();
  }
  const uint64_t end = piece.offset + piece.fresh.size();
  if (const match::Inflated* inflated = piece.inflated) {
    body.window.restart(end);
    const size_t history = std::min<uint64_t>(inflated->fresh, piece.offset);
    return {inflated->text.subspan(inflated->fresh - history), history, piece.offset - history,
            piece.last || inflated->last};
  }
  if (piece.last && body.window.bytes().empty()) return {piece.fresh, 0, piece.offset, true};
  body.window.append(piece.fresh, evaluator_.settings().body_window + piece.offset % kSliceSize);
  const Bytes text = body.window.bytes();
  return {text, text.size() - piece.fresh.size(), body.window.start(), piece.last};
}

/// Leaves the piece's literals in body_matches_, with their ends as indexes into the text.
void TransactionInspector::scan_body(BodyState& body, const Scanner& scanner, const app::BodyPiece& piece,
                                     const BodyText& text) {
  body_matches_.clear();
  body_bytes_.add(piece.fresh.size());
  const bool reloaded = std::exchange(body.generation, evaluator_.generation()) != evaluator_.generation();
  if (reloaded) body.hits.clear();
  body.inflated = piece.inflated != nullptr;
  if (body.inflated) inflated_bytes_.add(piece.fresh.size());
  if (!scanner.floating) return;

  if (piece.inflated != nullptr && piece.inflated->text.size() == text.text.size()) {
    skipped_bytes_.add(match::CoinScanner().scan(*scanner.floating, *piece.inflated, body_matches_));
  } else {
    scanner.floating->scan(text.text, text.fresh, body_matches_);
  }
  if (reloaded) scanner.floating->scan(text.text.first(text.fresh), 0, body_matches_);
  if (piece.offset % kSliceSize + piece.fresh.size() > kSliceSize) {
    std::sort(body_matches_.begin(), body_matches_.end(),
              [](const match::Match& a, const match::Match& b) { return a.end < b.end; });
  }
}

void TransactionInspector::run_slices(Visit& visit, BodyState& body, const Scanner& scanner,
                                      const BodyText& text) {
  const Database& database = evaluator_.database();
  const Settings& settings = evaluator_.settings();
  const uint64_t text_end = text.offset + text.text.size();
  match::Hits& hits = wakeups_.hits;
  auto next_match = body_matches_.begin();
  uint64_t from = text.offset + text.fresh;
  do {
    const uint64_t slice_start = from - from % kSliceSize;
    const uint64_t to = std::min(text_end, slice_start + kSliceSize);
    const uint64_t start = std::max(text.offset, slice_start - std::min(slice_start, settings.body_window));
    const View view{text.text.subspan(start - text.offset, to - start), start,
                    text.complete && to == text_end};

    hits.clear();
    evaluator_.fields().forget();
    for (; next_match != body_matches_.end() && text.offset + next_match->end <= to; ++next_match) {
      hits.add(next_match->id, true);
    }
    if (start == 0) scanner.anchored.scan(view.bytes, hits);
    body.hits.record(hits, to);
    body.hits.recall(start, hits);
    for (const BufferId buffer : visit.plan.bodies) {
      const BufferKind& kind = database.catalog[buffer];
      const Scanner& transformed = database.prefilter.scanners[buffer][visit.subject.direction];
      if (kind.source != visit.inputs.body || kind.transforms.empty() || transformed.empty()) continue;
      transformed.scan(evaluator_.fields().of_body(buffer, kind, view.bytes), 0, start == 0, wakeups_.matches,
                       hits);
    }

    // Inline a verdict waits for this piece, and an inflated piece's history does not stay.
    const bool cannot_wait =
        to == text_end && (settings.stream_inline || text.complete || visit.inputs.inflated);
    visit.retry_woken = cannot_wait || to % kSliceSize == 0;
    visit.try_negations =
        cannot_wait || (to % kSliceSize == 0 && to >= std::min(kEnoughForNegations, settings.body_window));
    visit.inputs.body_view = view;
    run(visit);
    from = to;
  } while (from < text_end);
}

}  // namespace weir::detect
