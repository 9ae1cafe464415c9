#pragma once

#include <map>
#include <string>
#include <vector>

#include "weir/detect/trace.h"
#include "weir/event/event.h"

namespace weir::cli {

/// One try of a rule, kept beyond the call that told of it.
struct Try {
  detect::Attempt attempt;  ///< without its buffer
  Endpoint source;
  Endpoint destination;
  Timestamp time;
  uint64_t frame = 0;
  uint8_t protocol = 0;
  app::ProtocolId app_protocol = app::kUnknown;
  Direction direction = Direction::to_server;
  bool established = false;
  bool midstream = false;
  size_t payload_size = 0;
  size_t buffer_size = 0;
  std::string excerpt;  ///< of the buffer, about the cursor or the longest start of a content that failed
  uint64_t excerpt_offset = 0;
  size_t likeness = 0;    ///< the length of that start
  uint32_t progress = 0;  ///< how many steps held
};

/// How near one flow came.
struct Approach {
  std::optional<Try> whole;     ///< of the rule itself
  std::optional<Try> contents;  ///< of its twin, which asks only for the buffers
  std::optional<detect::Tracer::Fate> fate;
};

/// Watches a rule and its twin, which has sid 0, and keeps the flows that came nearest.
class Observer : public detect::Tracer, public event::Sink {
 public:
  Observer(const rules::Rule& rule, size_t most) : rule_(rule), most_(most) {}

  void set_frame(uint64_t number) { frame_ = number; }

  void on_attempt(const rules::Rule& rule, const detect::Subject& subject,
                  const detect::Attempt& attempt) override;
  void on_fate(const rules::Rule& rule, const detect::Subject& subject, Fate fate) override;
  void on_flow(const event::Flow& flow) override { retire(flow.origin.flow_id); }
  bool wants(std::string_view type) const override { return type == "flow"; }

  /// After the last frame. The nearest first.
  const std::vector<Approach>& nearest();
  uint64_t count(Fate fate) const { return fates_[static_cast<size_t>(fate)]; }
  uint64_t matches() const { return fates_[0] + fates_[1] + fates_[2] + fates_[3]; }
  /// The sid of a pass rule that matched; 0 if none did.
  uint32_t passing_sid() const { return passing_sid_; }

 private:
  bool is_watched(const rules::Rule& rule) const { return rule.sid == rule_.sid && rule.gid == rule_.gid; }
  Approach& approach_of(const detect::Subject& subject);
  void retire(uint64_t key);

  const rules::Rule& rule_;
  size_t most_;
  uint64_t frame_ = 0;
  std::map<uint64_t, Approach> open_;  ///< by flow id; 0 for the packet without a flow that is in hand
  uint64_t flowless_frame_ = 0;
  std::vector<Approach> nearest_;
  std::array<uint64_t, 4> fates_{};
  uint32_t passing_sid_ = 0;
};

}  // namespace weir::cli
