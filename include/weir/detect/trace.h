#pragma once

#include "weir/detect/subject.h"
#include "weir/rules/rule.h"

namespace weir::detect {

/// How far one evaluation of a rule came. The checks run in the order of `Check`, and all before `failed`
/// held.
struct Attempt {
  enum class Check : uint8_t {
    transport,
    direction,
    app_protocol,
    source_address,
    destination_address,
    source_port,
    destination_port,
    flow_state,  ///< established, only_frag, or a rule that needs a flow
    condition,   ///< rule.conditions[index]
    section,     ///< rule.sections[index].steps[step]
    none         ///< the rule matched
  };

  Check failed = Check::none;
  uint32_t index = 0;
  uint32_t step = 0;             ///< the furthest that any try reached
  uint32_t sections_passed = 0;  ///< a bit for each; they are not always tried in the order written
  bool absent = false;           ///< the section's field had no value
  Bytes buffer;                  ///< what that step looked at
  uint64_t buffer_offset = 0;
  size_t cursor = 0;  ///< an index into `buffer`
};

/// Watches rules being evaluated, for `weir rules explain`. Compile the rules with `detect.prefilter` off, or
/// only those that nearly match are seen. Nothing that the arguments point to outlives a call.
class Tracer {
 public:
  enum class Fate : uint8_t { alerted, silent, thresholded, passed_over };

  virtual ~Tracer() = default;
  virtual void on_attempt(const rules::Rule& rule, const Subject& subject, const Attempt& attempt) = 0;
  /// What became of a match. `passed_over`: a pass rule, or the limit on alerts a packet, came first.
  virtual void on_fate(const rules::Rule& rule, const Subject& subject, Fate fate) = 0;
};

}  // namespace weir::detect
