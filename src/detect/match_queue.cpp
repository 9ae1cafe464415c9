#include "match_queue.h"

#include <algorithm>

#include "shared_tables.h"

namespace weir::detect {
namespace {

using rules::Action;

constexpr size_t kMostDescriptions = 1021;

Verdict verdict_of(Action action) {
  switch (action) {
    case Action::drop: return Verdict::drop;
    case Action::reject_source: return Verdict::reject_source;
    case Action::reject_destination: return Verdict::reject_destination;
    case Action::reject_both: return Verdict::reject_both;
    default: return Verdict::forward;
  }
}

}  // namespace

MatchQueue::MatchQueue(const Settings& settings, SharedState& shared, CounterRegistry& counters,
                       FunctionRef<void()> before_sharing)
    : settings_(settings),
      shared_(shared),
      before_sharing_(before_sharing),
      alerts_(counters.counter("detect.alert", "Alerts raised")),
      suppressed_(counters.counter("detect.alerts_suppressed", "Matches that a threshold held back")),
      overflow_(counters.counter("detect.alert_queue_overflow", "Alerts past packet-alert-max")) {}

void MatchQueue::use(const Database& database) {
  database_ = &database;
  descriptions_.assign(kMostDescriptions, {});
}

bool MatchQueue::contains(SignatureId id, Direction direction) const {
  const auto queued = std::span(entries_).first(size_);
  return std::any_of(queued.begin(), queued.end(), [&](const Entry& entry) {
    return entry.id == id && !entry.transaction_id && entry.subject.direction == direction;
  });
}

MatchQueue::Entry& MatchQueue::push() {
  if (size_ == entries_.size()) entries_.emplace_back();
  return entries_[size_++];
}

const rules::Description& MatchQueue::describe(SignatureId id) {
  auto& [known, description] = descriptions_[id % kMostDescriptions];
  if (known != id) description = database_->rules.describe(*database_->signatures[id].rule);
  known = id;
  return description;
}

bool MatchQueue::act(const Entry& entry, Action action, Conclusion& conclusion) const {
  const Signature& signature = database_->signatures[entry.id];
  const rules::Rule& rule = *signature.rule;
  const Signature::Kind kind = signature.kind;
  const bool covers_flow =
      entry.from_stream || kind == Signature::Kind::address_only || kind == Signature::Kind::protocol_only ||
      kind == Signature::Kind::transaction ||
      (rule.protocols != 0 && rule.sections.empty() && rule.conditions.empty() && !rule.has_flow_keyword);
  FlowState* state = covers_flow ? entry.subject.state : nullptr;
  if (action == Action::pass) {
    if (state != nullptr && conclusion.verdict == Verdict::forward) state->action = FlowState::Action::pass;
    return false;
  }
  // Passively the packets go on regardless, so the flow stays under inspection.
  if (action != Action::alert && settings_.is_inline) {
    conclusion.verdict = std::max(conclusion.verdict, verdict_of(action));
    if (state != nullptr) state->action = FlowState::Action::drop;
  }
  return true;
}

Conclusion MatchQueue::conclude(Tracer* tracer, FunctionRef<void(const Finding&)> report) {
  order_.clear();
  for (size_t i = 0; i < size_; ++i) order_.push_back(uint64_t{entries_[i].id} << 32 | i);
  std::sort(order_.begin(), order_.end());
  size_ = 0;

  Conclusion conclusion;
  bool goes_on = true;
  uint32_t reported = 0;
  for (const uint64_t place : order_) {
    const Entry& entry = entries_[static_cast<uint32_t>(place)];
    const rules::Rule& rule = *database_->signatures[entry.id].rule;
    const auto fate = [&]() -> Tracer::Fate {
      if (!goes_on) return Tracer::Fate::passed_over;
      Admission admission{.action = rule.action};
      if (!rule.thresholds.empty()) {
        before_sharing_();
        admission = admit(shared_, rule, entry.subject);
      }
      if (admission.acts) goes_on = act(entry, admission.action, conclusion);
      if (rule.silent || (admission.action == Action::pass && !rule.loud_pass)) return Tracer::Fate::silent;
      if (!admission.alerts) {
        suppressed_.add();
        return Tracer::Fate::thresholded;
      }
      if (reported++ >= settings_.alerts_per_packet) {
        overflow_.add();
        return Tracer::Fate::passed_over;
      }
      alerts_.add();
      if (entry.subject.state != nullptr) entry.subject.state->alerted = true;
      Finding finding{rule,
                      describe(entry.id),
                      entry.subject,
                      settings_.is_inline && verdict_of(admission.action) != Verdict::forward,
                      entry.from_stream,
                      entry.transaction_id,
                      entry.transaction_json,
                      entry.excerpt.evidence,
                      as_bytes(entry.stream)};
      finding.evidence.bytes = as_bytes(entry.excerpt.bytes);
      report(finding);
      return Tracer::Fate::alerted;
    }();
    if (tracer != nullptr) tracer->on_fate(rule, entry.subject, fate);
  }
  return conclusion;
}

}  // namespace weir::detect
