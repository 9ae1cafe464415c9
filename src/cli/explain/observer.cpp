#include "observer.h"

#include <algorithm>

#include "weir/base/text.h"

namespace weir::cli {
namespace {

using TracedCheck = detect::Attempt::Check;

constexpr size_t kExcerptSize = 96;
constexpr size_t kExcerptLead = 16;

uint32_t steps_held(const rules::Rule& rule, const detect::Attempt& attempt) {
  if (attempt.failed < TracedCheck::section) return 0;
  uint32_t steps = attempt.failed == TracedCheck::none ? 2 : attempt.step + (attempt.absent ? 0 : 1);
  for (size_t i = 0; i < rule.sections.size(); ++i) {
    if (attempt.failed == TracedCheck::none || (attempt.sections_passed >> i & 1) != 0)
      steps += rule.sections[i].steps.size();
  }
  return steps;
}

struct Likeness {
  size_t at = 0;
  size_t length = 0;
};

/// Where the buffer holds the longest start of the content that failed, in either case.
Likeness find_likeness(const rules::Rule& rule, const detect::Attempt& attempt) {
  Likeness best{attempt.cursor};
  if (attempt.failed != TracedCheck::section || attempt.step >= rule.sections[attempt.index].steps.size())
    return best;
  const auto* content = std::get_if<rules::Content>(&rule.sections[attempt.index].steps[attempt.step]);
  if (content == nullptr) return best;
  const std::string_view buffer = as_text(attempt.buffer);
  const std::string_view text = content->text;
  best.at = content->relative ? attempt.cursor : 0;
  // Fewer than three bytes are alike by chance.
  const size_t least = std::min<size_t>(3, text.size());
  for (size_t at = 0; at + best.length < buffer.size(); ++at) {
    size_t length = 0;
    while (length < text.size() && at + length < buffer.size() &&
           ascii_lower(buffer[at + length]) == ascii_lower(text[length])) {
      ++length;
    }
    if (length >= least && length > best.length) best = {at, length};
  }
  return best;
}

auto rank(const Try& tried) {
  return std::tuple(tried.attempt.failed,
                    tried.attempt.failed == TracedCheck::condition ? tried.attempt.index : 0, tried.progress,
                    tried.likeness);
}

/// A flow with the bytes that the rule seeks is nearer than one that only fits its header.
auto rank(const Approach& approach) {
  const Try nothing{{TracedCheck::transport}};
  const Try& whole = approach.whole ? *approach.whole : nothing;
  const Try& contents = approach.contents ? *approach.contents : whole;
  return std::tuple(approach.fate.has_value(), contents.progress, contents.likeness, rank(whole));
}

}  // namespace

Approach& Observer::approach_of(const detect::Subject& subject) {
  if (subject.flow != nullptr) return open_[subject.flow->id];
  if (std::exchange(flowless_frame_, frame_) != frame_) retire(0);
  return open_[0];
}

void Observer::on_attempt(const rules::Rule& rule, const detect::Subject& subject,
                          const detect::Attempt& attempt) {
  if (rule.sid != 0 && !is_watched(rule)) return;
  const Likeness likeness = find_likeness(rule, attempt);
  Try tried{attempt,
            subject.source,
            subject.destination,
            subject.time,
            frame_,
            subject.protocol,
            subject.app_protocol,
            subject.direction,
            subject.established,
            subject.flow != nullptr && subject.flow->midstream,
            subject.packet != nullptr ? subject.packet->payload.size() : 0,
            attempt.buffer.size()};
  tried.likeness = likeness.length;
  tried.progress = steps_held(rule, attempt);

  Approach& approach = approach_of(subject);
  std::optional<Try>& kept = rule.sid == 0 ? approach.contents : approach.whole;
  // Of tries that fail alike before the buffers, the latest knows most about the flow.
  if (kept &&
      (rank(tried) < rank(*kept) || (rank(tried) == rank(*kept) && attempt.failed >= TracedCheck::condition)))
    return;
  const size_t start = std::min(likeness.at - std::min(likeness.at, kExcerptLead), attempt.buffer.size());
  tried.excerpt = as_text(attempt.buffer).substr(start, kExcerptSize);
  tried.excerpt_offset = attempt.buffer_offset + start;
  tried.attempt.buffer = {};
  kept = std::move(tried);
}

void Observer::on_fate(const rules::Rule& rule, const detect::Subject& subject, Fate fate) {
  if (!is_watched(rule)) {
    if (rule.action == rules::Action::pass) passing_sid_ = rule.sid;
    return;
  }
  ++fates_[static_cast<size_t>(fate)];
  std::optional<Fate>& kept = approach_of(subject).fate;
  kept = std::min(kept.value_or(fate), fate);
}

void Observer::retire(uint64_t key) {
  auto node = open_.extract(key);
  if (node.empty() || (!node.mapped().whole && !node.mapped().contents)) return;
  const auto place = std::find_if(nearest_.begin(), nearest_.end(), [&node](const Approach& other) {
    return rank(other) < rank(node.mapped());
  });
  nearest_.insert(place, std::move(node.mapped()));
  if (nearest_.size() > most_) nearest_.pop_back();
}

const std::vector<Approach>& Observer::nearest() {
  while (!open_.empty()) retire(open_.begin()->first);
  return nearest_;
}

}  // namespace weir::cli
