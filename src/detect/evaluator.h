#pragma once

#include "field_values.h"
#include "header.h"
#include "match_queue.h"
#include "steps.h"

namespace weir::detect {

/// What a rule's sections can be run on at one moment.
struct Inputs {
  View payload;
  app::Transaction* transaction = nullptr;
  const Source* body = nullptr;  ///< the body that `body_view` shows, if any
  View body_view;
  bool inflated = false;
  uint64_t bodies_seen = 0;  ///< a bit for each of the protocol's body fields that has begun
  /// In and out: a bit for each section that has matched in a piece of a body.
  uint32_t settled = 0;
};

/// Tries single rules, and queues those that match. One thread's; the inspectors decide what to try.
class Evaluator {
 public:
  /// Where a rule is being tried.
  struct Occasion {
    const Subject& subject;
    app::Transaction* transaction = nullptr;
    FlowVariables* transaction_bits = nullptr;
    Bytes stream;              ///< for the alert
    bool from_stream = false;  ///< may be set by `sections`
  };

  Evaluator(const Settings& settings, SharedState& shared, CounterRegistry& counters,
            std::function<void()> before_sharing);

  void use(std::shared_ptr<const Database> database);
  void set_tracer(Tracer* tracer) { tracer_ = tracer; }
  bool is_traced() const { return tracer_ != nullptr; }

  /// Checks the header and conditions, and then asks `sections`, which calls sections_hold() on whichever
  /// inputs suit. On a match, applies the rule's effects, queues it and returns true.
  bool attempt(SignatureId id, Occasion& occasion, FunctionRef<bool()> sections) {
    const Signature& signature = database_->signatures[id];
    return ((may_have_bits(signature, occasion.subject) && may_fit(signature, occasion.subject)) ||
            tracer_ != nullptr) &&
           attempt_timed(id, occasion, sections);
  }
  /// False also while a section's field is still to come.
  bool sections_hold(const Signature& signature, const Subject& subject, Inputs& inputs);

  /// Where the longest content or regex matched, in the last sections_hold() that was true.
  uint64_t last_match_start() const { return excerpt_.evidence.offset + excerpt_.evidence.match_start; }

  bool has_conclusion() const { return queue_.size() != 0 || limit_reached_ != nullptr; }
  Conclusion conclude(FunctionRef<void(const Finding&)> report);

  /// Worked out once for each direction of a flow.
  const HeaderClass& header_of(const Subject& subject) {
    // An ICMP error belongs to the flow that it is about, but has addresses of its own.
    const bool is_flows = subject.flow != nullptr && subject.flow->protocol == subject.protocol;
    HeaderClass& header = is_flows ? subject.state->header[subject.direction] : lone_header_;
    if (!is_flows ||
        std::exchange(subject.state->generation[subject.direction], generation_) != generation_) {
      header = database_->packet_rules.classify(subject.source, subject.destination);
      header.audience = database_->audiences.of(subject);
    }
    return header;
  }

  const Database& database() const { return *database_; }
  /// Changes with the database, and is never zero.
  uint32_t generation() const { return generation_; }
  const Settings& settings() const { return settings_; }
  const MatchQueue& queue() const { return queue_; }
  FieldValues& fields() { return fields_; }

 private:
  enum class Outcome : uint8_t { fails, holds, later };

  bool attempt_timed(SignatureId id, Occasion& occasion, FunctionRef<bool()> sections);
  bool check(const Signature& signature, const Occasion& occasion, FunctionRef<bool()> sections);
  void fire(SignatureId id, const Occasion& occasion);
  Outcome try_section(const rules::Section& section, BufferId buffer, const Subject& subject,
                      const Inputs& inputs);
  Outcome try_absent(const rules::Section& section);
  bool try_view(const rules::Section& section, const View& view, bool inflated);
  void note_limit(const Subject& subject);

  const Settings settings_;
  SharedState& shared_;
  std::function<void()> before_sharing_;
  std::shared_ptr<const Database> database_;
  uint32_t generation_ = 0;
  Tracer* tracer_ = nullptr;

  HeaderClass lone_header_;
  StepRunner steps_;
  FieldValues fields_;
  MatchQueue queue_;
  Attempt attempt_;
  Attempt try_;  ///< the section at hand; `attempt_` keeps the one that came furthest
  std::string traced_bytes_;
  Excerpt excerpt_;
  Excerpt candidate_excerpt_;
  std::vector<StepRunner::Capture> captures_;
  std::string transformed_;
  const char* limit_reached_ = nullptr;
  uint32_t until_sample_ = 1;
  Counter& checks_;
  Counter& limits_;
};

}  // namespace weir::detect
