#pragma once

#include <array>

#include "weir/base/address.h"
#include "weir/base/cpu.h"
#include "weir/base/function_ref.h"
#include "weir/detect/settings.h"
#include "weir/rules/steps.h"

namespace weir::detect {

/// The part of a buffer that is at hand. Positions in rules count from the start of the whole.
struct View {
  Bytes bytes;
  uint64_t offset = 0;   ///< of bytes[0] in the whole
  bool complete = true;  ///< the whole ends where `bytes` does
};

/// Runs a section's steps on a view, going back to an earlier content or regex when a later step fails.
/// One thread's.
class StepRunner {
 public:
  struct Capture {
    std::string_view name;
    std::string text;
  };
  /// What the last run saw: where it matched, or how far it came.
  struct Trail {
    size_t step = 0;
    size_t cursor = 0;
    size_t match_start = 0;  ///< of the longest content or regex match; indexes into the view
    size_t match_end = 0;
  };

  StepRunner(const Settings& settings, FunctionRef<void()> before_sharing);

  void set_isa(Isa isa) { isa_ = isa; }
  /// Comes before a rule's first section: variables and captures last from one section to the next.
  void begin_rule(const Address& source);
  bool matches(const rules::Section& section, const View& view);

  const Trail& trail() const { return trail_; }
  std::span<const Capture> captures() const { return captures_; }
  /// The anomaly for a limit that has been reached since the last call, or null.
  const char* take_limit_reached() { return std::exchange(limit_reached_, nullptr); }

 private:
  /// `hopeless`: no other choice at an earlier step can help.
  enum class Result : uint8_t { failed, matched, hopeless };
  struct Number {
    uint64_t value = 0;
    int64_t end = 0;
  };

  Result run(size_t index, int64_t cursor);
  Result run_content(const rules::Content& content, size_t index, int64_t cursor);
  Result run_pcre(const rules::Pcre& pcre, size_t index, int64_t cursor);
  Result run_decoded(size_t index);
  Result failure(bool relative) const {
    return relative || has_variables_ ? Result::failed : Result::hopeless;
  }
  bool is_worth_retrying(size_t index) const;
  void note_match(int64_t start, int64_t end);

  // Each of these says whether the step holds, and may move the cursor.
  bool holds(const rules::ByteTest& test, int64_t& cursor) const;
  bool holds(const rules::ByteJump& jump, int64_t& cursor) const;
  bool holds(const rules::ByteExtract& extract, int64_t& cursor);
  bool holds(const rules::ByteMath& math, int64_t& cursor);
  bool holds(const rules::IsDataAt& test, int64_t& cursor) const;
  bool holds(const rules::Length& length, int64_t& cursor) const;
  bool holds(const rules::Base64Decode& decode, int64_t& cursor);
  bool holds(const rules::NumberTest& test, int64_t& cursor) const;
  bool holds(const rules::DatasetTest& test, int64_t& cursor) const;
  bool holds(const std::shared_ptr<const rules::Probe>& probe, int64_t& cursor) const;

  std::optional<Number> read_number(const rules::NumberAt& at, int64_t cursor) const;
  /// As an offset or a length: clamped so that sums cannot overflow.
  int64_t amount(const rules::Operand& operand) const;
  uint64_t value(const rules::Operand& operand) const;
  int64_t view_start() const { return static_cast<int64_t>(view_.offset); }
  int64_t view_end() const { return static_cast<int64_t>(view_.offset + view_.bytes.size()); }
  Bytes between(int64_t start, int64_t end) const {
    return view_.bytes.subspan(start - view_start(), end - start);
  }

  uint32_t step_limit_;
  FunctionRef<void()> before_sharing_;
  Isa isa_ = Isa::portable;
  rules::RegexScratch regex_scratch_;

  std::span<const rules::Step> steps_;
  View view_;
  uint32_t steps_left_ = 0;
  bool in_decoded_ = false;
  bool has_variables_ = false;
  const char* limit_reached_ = nullptr;
  Address source_;
  std::array<uint64_t, rules::kMaxVariables> variables_{};
  std::string decoded_;
  std::vector<Capture> captures_;
  Trail trail_;
};

}  // namespace weir::detect
