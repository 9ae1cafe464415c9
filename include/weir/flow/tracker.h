#pragma once

#include "weir/base/budget.h"
#include "weir/decode/packet.h"
#include "weir/flow/flow.h"

namespace weir {
class SettingTable;
}

namespace weir::flow {

struct Settings {
  bool midstream = true;
  bool verify_checksums = true;
  bool is_inline = false;  ///< verdicts are obeyed; set by the engine

  void declare(SettingTable& table);
};

/// What one packet did. The spans are valid until the next call to the Tracker.
struct Tracked {
  Flow* flow = nullptr;  ///< null for a packet that belongs to none
  Direction direction = Direction::to_server;
  bool established = false;  ///< what `flow:established` asks
  bool first_in_direction = false;
  bool reassembled = false;       ///< the stream took the payload: it is in `chunks`, was before, or will be
  bool must_drop = false;         ///< inline: it would show the receiver other bytes than were inspected
  bool out_of_memory = false;     ///< it could not be tracked or kept, so the overload policy decides
  std::span<const Chunk> chunks;  ///< of either direction, in the order to inspect them
};

enum class Ending : uint8_t { timeout, reused, evicted, shutdown };

class Listener {
 public:
  virtual ~Listener() = default;
  /// The flow is about to go. `rest` is the data that was still waiting behind holes.
  virtual void on_end(Flow& flow, Ending ending, std::span<const Chunk> rest) = 0;
};

/// One worker's flow table and TCP reassembly. Whether a flow has timed out depends only on its own packets'
/// times, so results are the same for any number of workers.
class Tracker {
 public:
  Tracker(const Settings& settings, Budget& flows, Budget& segments, CounterRegistry& counters,
          Listener& listener);
  ~Tracker();

  /// Adds the stream's anomalies to `packet`. May end other flows, or an older one with the same ports.
  Tracked track(decode::Packet& packet);

  /// Swaps client and server, for when the application layer shows that the guess was wrong.
  void reverse(Flow& flow);

  /// Ends flows that are idle at `now`; cheap when there are none.
  void expire(Timestamp now);
  /// Ends the flow whose loss hurts least, other than `keep`, to free the memory of what is attached to it.
  bool evict_one(const Flow* keep);
  void end_all();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// What `stream_size` compares: the sequence space that `direction` has used. Unset unless TCP.
std::optional<uint64_t> stream_size(const Flow& flow, Direction direction);

/// For EVE: "new", "established" or "closed"; and TCP's own state, or empty.
std::string_view state_name(const Flow& flow);
std::string_view tcp_state_name(const Flow& flow);

/// Every name that a Tracker or a Defragmenter puts in Packet::anomalies.
std::span<const std::string_view> anomaly_names();

/// One worker's IPv4 and IPv6 fragment reassembly.
class Defragmenter {
 public:
  Defragmenter(const Settings& settings, Budget& fragments, CounterRegistry& counters);
  ~Defragmenter();

  /// The whole IP datagram if `fragment` completes one, valid until the next call at the same tunnel depth;
  /// otherwise empty.
  Bytes add(decode::Packet& fragment);
  void expire(Timestamp now);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::flow
