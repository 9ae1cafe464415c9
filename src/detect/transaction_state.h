#pragma once

#include <algorithm>

#include "signature.h"
#include "weir/base/attachment.h"
#include "weir/detect/flow_state.h"
#include "windows.h"

namespace weir::detect {

/// A body or a file that is being inspected.
struct BodyState {
  size_t field = 0;
  Window window;  ///< stays empty while the inflater keeps the history
  match::PartialHitTable hits;
  bool inflated = false;
  uint32_t generation = 0;

  size_t memory() const { return sizeof(BodyState) + window.memory() + hits.memory(); }
};

/// What the detector keeps with a transaction.
struct TransactionState : Attachment {
  /// A rule that has fired, or that has matched some of a body and waits for the rest.
  struct Progress {
    static constexpr uint32_t kFired = ~0U;

    uint64_t rule = 0;  ///< its gid and sid, which outlive a reload
    SignatureId id = 0;
    uint32_t settled = 0;
  };

  struct Side {
    static constexpr int kNoStage = -1;

    int scanned = kNoStage;  ///< the fields that were ready at this stage are in `field_hits`
    int tried = kNoStage;    ///< the rules that were ready at this stage have been tried
    int tried_before_packet = kNoStage;
    uint32_t generation = 0;
    uint64_t packet = 0;
    uint64_t bodies_seen = 0;
    uint64_t stream_hit = 0;  ///< the stream's `last_hit`, when its literals last woke rules
    bool watches = false;     ///< a rule that was woken is tried again with each new piece
    std::vector<uint32_t> field_hits;
    std::vector<Progress> progress;
    std::vector<BodyState> bodies;
    std::vector<std::string> anomalies;
  };

  explicit TransactionState(Budget& budget) : charge(budget) {}

  void update_charge() {
    size_t bytes = sizeof(TransactionState) + bits.memory();
    for (const Side& side : sides.items) {
      bytes += side.field_hits.capacity() * sizeof(uint32_t) + side.progress.capacity() * sizeof(Progress);
      for (const BodyState& body : side.bodies) bytes += body.memory();
    }
    charge.resize(bytes);
  }

  PerDirection<Side> sides;
  FlowVariables bits;
  Charge charge;
};

}  // namespace weir::detect
