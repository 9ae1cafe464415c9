#include "evaluator.h"

#include <algorithm>
#include <bit>

#include "conditions.h"

namespace weir::detect {
namespace {

using Check = Attempt::Check;

/// One evaluation in this many is timed. A prime, so that it does not beat with a fixed list of rules.
constexpr uint32_t kSampleInterval = 251;
constexpr size_t kExcerptMargin = 96;
constexpr size_t kLongestExcerptMatch = 320;
constexpr size_t kLongestLoggedStream = 4 * kKiB;

}  // namespace

Evaluator::Evaluator(const Settings& settings, SharedState& shared, CounterRegistry& counters,
                     std::function<void()> before_sharing)
    : settings_(settings),
      shared_(shared),
      before_sharing_(std::move(before_sharing)),
      steps_(settings, before_sharing_),
      queue_(settings_, shared, counters, before_sharing_),
      checks_(counters.counter("detect.rule_checks", "Times that a rule was tried in full")),
      limits_(counters.counter("detect.limits_reached",
                               "Times that a rule ran out of steps or of backtracking")) {}

void Evaluator::use(std::shared_ptr<const Database> database) {
  queue_.use(*database);
  database_ = std::move(database);
  ++generation_;
  steps_.set_isa(database_->isa);
  fields_.resize(database_->catalog.size());
}

bool Evaluator::attempt_timed(SignatureId id, Occasion& occasion, FunctionRef<bool()> sections) {
  using Clock = std::chrono::steady_clock;
  const Signature& signature = database_->signatures[id];
  checks_.add();
  const bool timed = --until_sample_ == 0;
  const Clock::time_point start = timed ? Clock::now() : Clock::time_point();
  const bool matched = check(signature, occasion, sections);
  if (timed) [[unlikely]] {
    until_sample_ = settings_.profile ? 1 : kSampleInterval;
    const auto spent = std::chrono::duration_cast<std::chrono::nanoseconds>(Clock::now() - start).count();
    database_->costs[id].checks.fetch_add(until_sample_, std::memory_order_relaxed);
    database_->costs[id].nanoseconds.fetch_add(spent * until_sample_, std::memory_order_relaxed);
  }
  if (tracer_ != nullptr && (matched || attempt_.failed != Check::none)) [[unlikely]] {
    tracer_->on_attempt(*signature.rule, occasion.subject, matched ? Attempt{} : attempt_);
  }
  if (matched) fire(id, occasion);
  return matched;
}

bool Evaluator::check(const Signature& signature, const Occasion& occasion, FunctionRef<bool()> sections) {
  attempt_ = {check_header(signature, occasion.subject)};
  if (attempt_.failed != Check::none) return false;
  const Scene scene{occasion.subject, occasion.transaction_bits, shared_, before_sharing_};
  for (const rules::Condition& condition : signature.rule->conditions) {
    if (!holds(condition, scene)) {
      attempt_.failed = Check::condition;
      return false;
    }
    ++attempt_.index;
  }
  const bool matched = sections();
  note_limit(occasion.subject);
  return matched;
}

void Evaluator::note_limit(const Subject& subject) {
  const char* limit = steps_.take_limit_reached();
  if (limit == nullptr) return;
  limits_.add();
  if (subject.state == nullptr || !std::exchange(subject.state->gave_up, true)) limit_reached_ = limit;
}

bool Evaluator::sections_hold(const Signature& signature, const Subject& subject, Inputs& inputs) {
  const std::vector<rules::Section>& sections = signature.rule->sections;
  const std::span<const BufferId> buffers = database_->buffers_of(signature);
  steps_.begin_rule(subject.source.address);
  candidate_excerpt_.evidence = {};
  try_ = {Check::section};
  bool all_seen = true;

  // Fields are short, so they go first, unless a variable ties the rule to its written order.
  const bool reorder = signature.kind == Signature::Kind::transaction && !signature.has_variables &&
                       (signature.has_body || signature.has_payload);
  for (int pass = 0; pass < (reorder ? 2 : 1); ++pass) {
    for (uint32_t i = 0; i < sections.size(); ++i) {
      const Source::Kind kind = database_->catalog[buffers[i]].source->kind;
      if (reorder && (kind == Source::Kind::field) != (pass == 0)) continue;
      const bool settled =
          (inputs.settled >> i & 1) != 0 && !(signature.has_variables && inputs.body != nullptr);
      try_.step = 0;
      try_.index = i;
      const Outcome outcome =
          settled ? Outcome::holds : try_section(sections[i], buffers[i], subject, inputs);
      if (outcome == Outcome::fails && kind != Source::Kind::body) return false;
      all_seen &= outcome == Outcome::holds;
      if (outcome != Outcome::holds) continue;
      try_.sections_passed |= 1U << i;
      if (kind == Source::Kind::body) inputs.settled |= 1U << i;
    }
  }
  if (!all_seen) return false;
  std::swap(excerpt_, candidate_excerpt_);
  captures_.assign(steps_.captures().begin(), steps_.captures().end());
  return true;
}

Evaluator::Outcome Evaluator::try_section(const rules::Section& section, BufferId buffer,
                                          const Subject& subject, const Inputs& inputs) {
  const BufferKind& kind = database_->catalog[buffer];
  const auto outcome = [](bool held) { return held ? Outcome::holds : Outcome::fails; };
  if (kind.source->kind == Source::Kind::payload) {
    if (inputs.payload.bytes.empty()) return try_absent(section);
    return outcome(try_view(section, {transform(kind, inputs.payload.bytes, transformed_)}, false));
  }
  if (!kind.source->is_application()) {
    std::array<uint8_t, 16> address{};
    const std::optional<Bytes> bytes = packet_buffer(kind.source->kind, subject, address);
    return bytes ? outcome(try_view(section, {transform(kind, *bytes, transformed_)}, false))
                 : try_absent(section);
  }

  app::Transaction& transaction = *inputs.transaction;
  const Source::Place& place = kind.source->places[transaction.protocol];
  const app::Stage stage = transaction.stage[subject.direction];
  if (kind.source->kind == Source::Kind::body) {
    if (kind.source != inputs.body) {
      const bool never_came = stage == app::kComplete && (inputs.bodies_seen >> place.index & 1) == 0;
      return never_came ? try_absent(section) : Outcome::later;
    }
    View view = inputs.body_view;
    view.bytes = fields_.of_body(buffer, kind, view.bytes);
    return outcome(try_view(section, view, inputs.inflated));
  }
  if (place.ready[subject.direction] != app::kNever && place.ready[subject.direction] > stage)
    return Outcome::later;
  const std::span<const Bytes> values = fields_.of_field(buffer, kind, transaction, subject.direction);
  if (values.empty()) return try_absent(section);
  return outcome(std::any_of(values.begin(), values.end(),
                             [&](Bytes value) { return try_view(section, {value}, false); }));
}

Evaluator::Outcome Evaluator::try_absent(const rules::Section& section) {
  if (section.if_absent) return Outcome::holds;
  if (tracer_ != nullptr && attempt_.failed == Check::none) {
    attempt_ = try_;
    attempt_.absent = true;
  }
  return Outcome::fails;
}

bool Evaluator::try_view(const rules::Section& section, const View& view, bool inflated) {
  const bool matched = steps_.matches(section, view) && !(section.if_absent && section.steps.empty());
  const StepRunner::Trail& trail = steps_.trail();
  if (!matched) {
    const auto progress = [](const Attempt& attempt) {
      return std::pair(std::popcount(attempt.sections_passed), attempt.step);
    };
    try_.step = static_cast<uint32_t>(trail.step);
    if (tracer_ != nullptr && (attempt_.failed == Check::none || progress(try_) > progress(attempt_))) {
      attempt_ = try_;
      attempt_.buffer = as_bytes(traced_bytes_.assign(as_text(view.bytes)));
      attempt_.buffer_offset = view.offset;
      attempt_.cursor = trail.cursor;
    }
    return false;
  }
  event::Evidence& best = candidate_excerpt_.evidence;
  const size_t length = std::min(trail.match_end - trail.match_start, kLongestExcerptMatch);
  if (length > best.match_end - best.match_start || (inflated && !best.inflated && length != 0)) {
    const size_t start = trail.match_start - std::min(trail.match_start, kExcerptMargin);
    const auto match_start = static_cast<uint32_t>(trail.match_start - start);
    candidate_excerpt_.bytes.assign(as_text(view.bytes).substr(start, match_start + length + kExcerptMargin));
    best = {section.buffer.empty() ? "payload" : section.buffer, {},      view.offset + start, match_start,
            static_cast<uint32_t>(match_start + length),         inflated};
  }
  return true;
}

void Evaluator::fire(SignatureId id, const Occasion& occasion) {
  const Subject& subject = occasion.subject;
  const rules::Rule& rule = *database_->signatures[id].rule;
  database_->costs[id].matches.fetch_add(1, std::memory_order_relaxed);
  const Scene scene{subject, occasion.transaction_bits, shared_, before_sharing_};
  for (const rules::Effect& effect : rule.effects) apply(effect, scene);
  if (FlowState* state = subject.state) {
    for (const StepRunner::Capture& capture : captures_) {
      state->variables.put(FlowVariables::Kind::text, capture.name).text = capture.text;
    }
    state->charge.resize(state->variables.memory());
  }

  MatchQueue::Entry& entry = queue_.push();
  entry.id = id;
  entry.subject = subject;
  entry.subject.anomalies = {};
  entry.from_stream = occasion.from_stream;
  entry.transaction_id =
      occasion.transaction != nullptr ? std::optional(occasion.transaction->id) : std::nullopt;
  entry.transaction_json.clear();
  if (rule.silent) return;
  if (excerpt_.evidence.buffer.empty()) excerpt_.bytes.clear();
  std::swap(entry.excerpt, excerpt_);
  entry.stream.assign(as_text(occasion.stream.last(std::min(occasion.stream.size(), kLongestLoggedStream))));
  if (occasion.transaction != nullptr) {
    JsonWriter json(entry.transaction_json);
    occasion.transaction->describe(json);
  }
}

Conclusion Evaluator::conclude(FunctionRef<void(const Finding&)> report) {
  Conclusion conclusion = queue_.conclude(tracer_, report);
  conclusion.limit_reached = std::exchange(limit_reached_, nullptr);
  return conclusion;
}

}  // namespace weir::detect
