// TransactionInspector's work on bodies. A piece is scanned for literals once, and then judged in slices that
// are aligned on the body's own offsets, each with a window of the text before it; so what a rule sees
// depends little on how packets, chunks or the inflater cut the body.

#include <algorithm>

#include "transaction_inspector.h"

namespace weir::detect {
namespace {

/// Plain text has to be kept until its slice is full; inflated text is at hand, and a longer slice rereads
/// less.
constexpr size_t kPlainSlice = 16 * kKiB;
constexpr size_t kInflatedSlice = 64 * kKiB;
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
  const Scanner& scanner = database.prefilter.scanner(
      source - database.catalog.sources().data(), subject.direction, evaluator_.header_of(subject).audience);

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
  if (body->window.end() != piece.offset) {
    body->window.restart(piece.offset);
    body->hits.clear();
  }
  body_bytes_.add(piece.fresh.size());
  if (piece.inflated != nullptr && piece.inflated->offset + piece.inflated->fresh == piece.offset) {
    take_inflated(visit, *body, scanner, piece);
  } else if (!piece.fresh.empty() || (piece.last && !body->inflated)) {
    // The inflater's last piece has been judged with its history, which the empty one after it lacks.
    take_plain(visit, *body, scanner, piece);
  }
  if (piece.last) bodies.erase(body);
  state.update_charge();
}

/// Whether the rules have been reloaded since the body's history was scanned.
bool TransactionInspector::is_stale(BodyState& body) const {
  const bool stale = std::exchange(body.generation, evaluator_.generation()) != evaluator_.generation();
  if (stale) body.hits.clear();
  return stale;
}

void TransactionInspector::take_plain(Visit& visit, BodyState& body, const Scanner& scanner,
                                      const app::BodyPiece& piece) {
  const Settings& settings = evaluator_.settings();
  Window& window = body.window;
  body.inflated = false;
  Bytes rest = piece.fresh;
  do {
    const size_t in_slice = window.end() % kPlainSlice;
    const Bytes part = rest.first(std::min(rest.size(), kPlainSlice - in_slice));
    rest = rest.subspan(part.size());
    const size_t visible = std::min<size_t>(window.size(), settings.body_window + in_slice);
    const uint64_t start = window.end() - visible;

    body_matches_.clear();
    const bool stale = is_stale(body);
    if (scanner.floating) {
      const size_t before = stale ? visible : std::min(visible, kLongestLiteral);
      scanner.floating->scan(window.joined(before, part, wakeups_.body_text), stale ? 0 : before,
                             body_matches_);
    }
    window.append(part, settings.body_window + kPlainSlice);

    const bool complete = piece.last && rest.empty();
    const bool cannot_wait = complete || (rest.empty() && settings.stream_inline);
    const bool slice_is_full = in_slice + part.size() == kPlainSlice;
    visit.retry_woken = cannot_wait || slice_is_full;
    visit.try_negations =
        cannot_wait || (slice_is_full && window.end() >= std::min(kEnoughForNegations, settings.body_window));
    visit.inputs.body_view = {{}, start, complete};
    const auto bytes = [&] { return window.last(window.end() - start, wakeups_.body_text); };
    visit.body_bytes = bytes;
    judge(visit, body, scanner, stale || window.end() - part.size() < AnchoredSet::kReach, window.end(),
          body_matches_);
  } while (!rest.empty());
}

void TransactionInspector::take_inflated(Visit& visit, BodyState& body, const Scanner& scanner,
                                         const app::BodyPiece& piece) {
  const match::Inflated& inflated = *piece.inflated;
  const uint64_t end = piece.offset + piece.fresh.size();
  body.window.restart(end);
  body.inflated = true;
  inflated_bytes_.add(piece.fresh.size());

  body_matches_.clear();
  const bool stale = is_stale(body);
  if (scanner.floating) {
    if (stale) scanner.floating->scan(inflated.text.first(inflated.fresh), 0, body_matches_);
    skipped_bytes_.add(match::CoinScanner().scan(*scanner.floating, inflated, body_matches_));
  }

  // The history goes back to the inflater after this call, so nothing can wait for the next.
  visit.retry_woken = visit.try_negations = true;
  std::span<match::Match> waiting = body_matches_;
  uint64_t from = piece.offset;
  do {
    const uint64_t to = std::min(end, from - from % kInflatedSlice + kInflatedSlice);
    const uint64_t start =
        std::max(inflated.offset, from - std::min(from, evaluator_.settings().body_window));
    const auto later = std::partition(waiting.begin(), waiting.end(), [&](const match::Match& found) {
      return inflated.offset + found.end <= to;
    });
    visit.inputs.body_view = {{}, start, to == end && (piece.last || inflated.last)};
    const auto bytes = [&] { return inflated.text.subspan(start - inflated.offset, to - start); };
    visit.body_bytes = bytes;
    judge(visit, body, scanner, stale || from < AnchoredSet::kReach, to, {waiting.begin(), later});
    waiting = {later, waiting.end()};
    from = to;
  } while (from < end);
}

void TransactionInspector::judge(Visit& visit, BodyState& body, const Scanner& scanner, bool near_start,
                                 uint64_t end, std::span<const match::Match> found) {
  const Database& database = evaluator_.database();
  const uint64_t start = visit.inputs.body_view.offset;
  match::Hits& hits = wakeups_.hits;
  hits.clear();
  evaluator_.fields().forget();
  for (const match::Match& literal : found) hits.add(literal.id, true);
  if (near_start && start == 0) scanner.anchored.scan(visit.body_bytes(), true, hits);
  body.hits.record(hits, end);
  for (const BufferId buffer : visit.plan.bodies) {
    const BufferKind& kind = database.catalog[buffer];
    if (kind.source != visit.inputs.body || kind.transforms.empty()) continue;
    const Scanner& transformed = database.prefilter.scanner(buffer, visit.subject.direction,
                                                            evaluator_.header_of(visit.subject).audience);
    if (!transformed.empty())
      transformed.scan(evaluator_.fields().of_body(buffer, kind, visit.body_bytes()), 0, start == 0,
                       wakeups_.matches, hits);
  }
  if (hits.literals().empty() && !visit.retry_woken && !visit.try_negations && is_quiet(visit)) return;
  body.hits.recall(start, hits);
  run(visit);
}

}  // namespace weir::detect
