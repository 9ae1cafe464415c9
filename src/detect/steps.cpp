#include "steps.h"

#include <algorithm>

#include "weir/match/literal_set.h"
#include "weir/rules/base64.h"

namespace weir::detect {
namespace {

/// A captured text is kept with its flow, so it is cut to this.
constexpr size_t kLongestCapture = kKiB;
constexpr size_t kLongestWaitForEnd = 32 * kKiB;

bool uses_cursor(const rules::Step& step) {
  return std::visit(
      [](const auto& kind) {
        if constexpr (requires { kind.relative; }) {
          return kind.relative;
        } else if constexpr (requires { kind.number; }) {
          return kind.number.relative;
        } else {
          return std::is_same_v<decltype(kind), const std::shared_ptr<const rules::Probe>&>;
        }
      },
      step);
}

bool sets_cursor(const rules::Step& step) {
  if (const auto* content = std::get_if<rules::Content>(&step)) return !content->negated;
  if (const auto* pcre = std::get_if<rules::Pcre>(&step)) return !pcre->negated;
  return std::holds_alternative<rules::ByteJump>(step) || std::holds_alternative<rules::ByteExtract>(step) ||
         std::holds_alternative<rules::ByteMath>(step) || std::holds_alternative<rules::Base64Data>(step);
}

}  // namespace

StepRunner::StepRunner(const Settings& settings, FunctionRef<void()> before_sharing)
    : step_limit_(settings.step_limit),
      before_sharing_(before_sharing),
      regex_scratch_(settings.pcre_match_limit) {}

void StepRunner::begin_rule(const Address& source) {
  source_ = source;
  has_variables_ = false;
  captures_.clear();
}

bool StepRunner::matches(const rules::Section& section, const View& view) {
  steps_ = section.steps;
  view_ = view;
  steps_left_ = step_limit_;
  in_decoded_ = false;
  trail_ = {};
  return run(0, 0) == Result::matched;
}

StepRunner::Result StepRunner::run(size_t index, int64_t cursor) {
  for (; index < steps_.size(); ++index) {
    if (steps_left_ == 0) {
      limit_reached_ = "detect.step_limit";
      return Result::hopeless;
    }
    --steps_left_;
    if (index > trail_.step) {
      trail_.step = index;
      if (!in_decoded_) trail_.cursor = std::clamp(cursor, view_start(), view_end()) - view_start();
    }
    const rules::Step& step = steps_[index];
    if (const auto* content = std::get_if<rules::Content>(&step)) return run_content(*content, index, cursor);
    if (const auto* pcre = std::get_if<rules::Pcre>(&step)) return run_pcre(*pcre, index, cursor);
    if (std::holds_alternative<rules::Base64Data>(step)) return run_decoded(index + 1);
    const bool held = std::visit(
        [&](const auto& kind) {
          if constexpr (requires { this->holds(kind, cursor); }) {
            return holds(kind, cursor);
          } else {
            return false;
          }
        },
        step);
    if (!held) return failure(uses_cursor(step));
  }
  return Result::matched;
}

/// Whether a later occurrence of steps_[index] could make the steps after it hold.
bool StepRunner::is_worth_retrying(size_t index) const {
  for (const rules::Step& step : steps_.subspan(index + 1)) {
    const auto* content = std::get_if<rules::Content>(&step);
    // An unbounded content has tried every place that a later cursor would offer it.
    if (content != nullptr && !content->negated && !content->has_depth) return false;
    if (uses_cursor(step)) return true;
    if (sets_cursor(step)) return false;
  }
  return false;
}

void StepRunner::note_match(int64_t start, int64_t end) {
  if (in_decoded_ || static_cast<size_t>(end - start) < trail_.match_end - trail_.match_start) return;
  trail_.match_start = start - view_start();
  trail_.match_end = end - view_start();
}

StepRunner::Result StepRunner::run_content(const rules::Content& content, size_t index, int64_t cursor) {
  const auto length = static_cast<int64_t>(content.text.size());
  const int64_t first = (content.relative ? cursor : 0) + amount(content.offset);
  const int64_t limit = content.has_depth ? first + amount(content.depth) : view_end();
  const int64_t end = std::min(limit, view_end());
  int64_t from = std::max(first, view_start());
  if (content.ends_with) {
    if (!view_.complete) return Result::hopeless;
    from = std::max(from, view_end() - length);
  }
  const auto next_start = [&]() -> int64_t {
    if (end - from < length) return -1;
    const size_t found = match::find(between(from, end), content.text, content.nocase, isa_);
    return found == match::kNotFound ? -1 : from + static_cast<int64_t>(found);
  };

  if (content.negated) {
    // Nothing can be said of a range that has left the view.
    const bool unseen = content.has_depth && view_start() > 0 && limit <= view_start();
    return unseen || next_start() >= 0 ? failure(content.relative) : run(index + 1, cursor);
  }
  for (int64_t start = next_start(); start >= 0; start = next_start()) {
    const Result rest = run(index + 1, start + length);
    if (rest == Result::matched) note_match(start, start + length);
    if (rest != Result::failed) return rest;
    if (!is_worth_retrying(index)) break;
    from = start + 1;
  }
  return failure(content.relative);
}

StepRunner::Result StepRunner::run_pcre(const rules::Pcre& pcre, size_t index, int64_t cursor) {
  using Kind = rules::Regex::Result::Kind;
  const int64_t origin = pcre.relative ? cursor : 0;
  const int64_t start = std::clamp(origin, view_start(), view_end());
  const Bytes subject = between(start, view_end());
  // $ waits for the end of a body, unless what it follows may have left the view by then.
  const bool at_end = view_.complete || pcre.negated || view_.bytes.size() >= kLongestWaitForEnd;
  for (size_t from = 0; from <= subject.size();) {
    const rules::Regex::Result found =
        pcre.regex->search(subject, from, start == origin, at_end, regex_scratch_);
    if (found.kind == Kind::gave_up) {
      limit_reached_ = "detect.pcre_limit";
      return Result::hopeless;
    }
    if (pcre.negated) return found.kind == Kind::match ? failure(pcre.relative) : run(index + 1, cursor);
    if (found.kind == Kind::no_match) break;

    const size_t earlier_captures = captures_.size();
    for (size_t group = 0; group < pcre.flow_captures.size(); ++group) {
      if (pcre.flow_captures[group].empty()) continue;
      const std::string_view text = as_text(regex_scratch_.group(subject, group + 1));
      captures_.push_back({pcre.flow_captures[group], std::string(text.substr(0, kLongestCapture))});
    }
    const int64_t end = start + static_cast<int64_t>(found.end);
    const Result rest = run(index + 1, end);
    if (rest == Result::matched) note_match(std::min(end, start + static_cast<int64_t>(found.start)), end);
    if (rest != Result::failed) return rest;
    captures_.resize(earlier_captures);
    // A later match of a regex can end earlier, so the shortcut for contents does not hold.
    if (index + 1 == steps_.size() || !(uses_cursor(steps_[index + 1]) || is_worth_retrying(index))) break;
    from = std::max(from, found.start) + 1;
  }
  return failure(pcre.relative);
}

StepRunner::Result StepRunner::run_decoded(size_t index) {
  // A further base64_decode overwrites decoded_, so the text being read moves aside.
  const std::string text = std::move(decoded_);
  const View outer = std::exchange(view_, View{as_bytes(text)});
  const bool was_decoded = std::exchange(in_decoded_, true);
  const Result result = run(index, 0);
  view_ = outer;
  in_decoded_ = was_decoded;
  return result == Result::matched || steps_left_ == 0 ? result : Result::failed;
}

bool StepRunner::holds(const rules::IsDataAt& test, int64_t& cursor) const {
  // Suricata's relative form counts the byte at the cursor as 1, and its absolute form the first as 0.
  const int64_t needed = test.relative ? cursor + amount(test.at) : amount(test.at) + 1;
  return test.negated ? view_.complete && needed > view_end() : needed <= view_end();
}

bool StepRunner::holds(const rules::Length& length, int64_t& cursor) const {
  const rules::Comparison& comparison = length.comparison;
  const bool only_a_minimum =
      comparison.kind == rules::Comparison::Kind::within && comparison.high >= 0xffffffff;
  return (view_.complete || only_a_minimum) && comparison.holds(view_end() - (length.relative ? cursor : 0));
}

bool StepRunner::holds(const rules::Base64Decode& decode, int64_t& cursor) {
  constexpr int64_t kMostDecoded = 64 * kKiB;
  const int64_t start = (decode.relative ? cursor : 0) + decode.offset;
  if (start < view_start() || start >= view_end()) return false;
  const int64_t end = std::min(view_end(), start + (decode.bytes != 0 ? decode.bytes : kMostDecoded));
  // RFC 4648 section 3.3: the text ends at the first byte outside the alphabet.
  decoded_ = rules::decode_base64(as_text(between(start, end)), rules::Base64Mode::rfc4648);
  return !decoded_.empty();
}

bool StepRunner::holds(const std::shared_ptr<const rules::Probe>& probe, int64_t& cursor) const {
  std::array<uint8_t, 16> address{};
  size_t index = std::clamp(cursor, view_start(), view_end()) - view_start();
  if (!probe->run(view_.bytes, index, source_.to_bytes(address))) return false;
  cursor = view_start() + static_cast<int64_t>(index);
  return true;
}

}  // namespace weir::detect
