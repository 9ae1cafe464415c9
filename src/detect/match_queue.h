#pragma once

#include "compiled.h"
#include "weir/detect/detector.h"

namespace weir::detect {

/// A copy of the bytes around a match, since the buffer is gone when the alert is written.
struct Excerpt {
  std::string bytes;
  event::Evidence evidence;  ///< but for its `bytes`
};

/// The matches of one packet. They wait until all rules have run, because a pass rule overrules the others.
class MatchQueue {
 public:
  struct Entry {
    SignatureId id = 0;
    Subject subject;
    bool from_stream = false;
    std::optional<uint64_t> transaction_id;
    std::string transaction_json;
    std::string stream;
    Excerpt excerpt;
  };

  MatchQueue(const Settings& settings, SharedState& shared, CounterRegistry& counters,
             FunctionRef<void()> before_sharing);

  void use(const Database& database);
  size_t size() const { return size_; }
  /// Whether the rule has matched this packet, outside any transaction.
  bool contains(SignatureId id, Direction direction) const;
  /// A place for one more, holding whatever it held before.
  Entry& push();

  Conclusion conclude(Tracer* tracer, FunctionRef<void(const Finding&)> report);

 private:
  /// Returns false if no later match counts.
  bool act(const Entry& entry, rules::Action action, Conclusion& conclusion) const;
  const rules::Description& describe(SignatureId id);

  const Settings& settings_;
  SharedState& shared_;
  FunctionRef<void()> before_sharing_;
  const Database* database_ = nullptr;
  std::vector<Entry> entries_;
  size_t size_ = 0;
  std::vector<uint64_t> order_;
  /// Of rules that fired lately, each in the place that its id selects.
  std::vector<std::pair<std::optional<SignatureId>, rules::Description>> descriptions_;
  Counter& alerts_;
  Counter& suppressed_;
  Counter& overflow_;
};

}  // namespace weir::detect
