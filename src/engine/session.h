#pragma once

#include <optional>

#include "holdings.h"
#include "host_tags.h"
#include "weir/detect/subject.h"

namespace weir::engine {

/// A flow's latest frames, kept in case an alert wants them saved, and how many more are to be.
struct FrameHistory {
  struct Kept {
    Frame frame;  ///< but for its bytes
    std::vector<uint8_t> bytes;
  };

  explicit FrameHistory(Budget& budget) : charge(budget) {}

  std::vector<Kept> frames;  ///< oldest first
  Allowance allowance;
  Charge charge;
};

/// What the engine attaches to a flow.
struct Session : Attachment {
  static constexpr uint32_t kNotHeld = ~0U;

  explicit Session(Budget& flows) : detection(flows), charge(flows) { charge.resize(sizeof(Session)); }

  detect::FlowState detection;
  std::optional<app::Conversation> conversation;  ///< from the first data on
  std::unique_ptr<FrameHistory> history;
  PerDirection<std::optional<event::MacAddress>> sender_mac;
  PerDirection<app::ProtocolId> identified;  ///< as the rules on the protocol alone last saw it
  PerDirection<bool> drop_logged;
  bool in_home_net = false;
  bool established = false;
  bool out_of_memory = false;   ///< has been reported
  uint32_t held_at = kNotHeld;  ///< its place among the flows that hold data back
  Holdings::Place holding;      ///< its share of the protocols and windows pools
  Charge charge;

  app::ProtocolId protocol() const { return conversation ? conversation->protocol() : app::kUnknown; }
};

inline Session& session_of(const flow::Flow& flow) { return static_cast<Session&>(*flow.attachment); }

}  // namespace weir::engine
