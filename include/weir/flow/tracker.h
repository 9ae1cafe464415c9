#pragma once

#include "weir/base/budget.h"
#include "weir/decode/packet.h"
#include "weir/flow/flow.h"

namespace weir {
class SettingTable;
}

namespace weir::flow {

/// How long a flow may be idle.
struct Timeouts {
  Duration fresh = std::chrono::seconds(30);  ///< until it is established
  Duration established = std::chrono::seconds(300);
};

/// What the application sees of TCP's urgent byte.
enum class Urgent : uint8_t { out_of_band, in_line };

struct Settings {
  bool midstream = true;
  bool async_oneside = false;
  bool verify_checksums = true;
  bool is_inline = false;       ///< verdicts are obeyed; set by the engine
  bool drop_invalid = true;     ///< inline: drop segments that do not fit the handshake
  bool check_overlaps = false;  ///< passively too, compare retransmissions with what was delivered
  bool vlan_in_key = true;
  bool tunnel_depth_in_key = true;
  Urgent urgent = Urgent::out_of_band;
  uint64_t depth = 0;  ///< 0 for no limit
  uint64_t max_backlog = 16 * kMiB;
  Timeouts tcp{std::chrono::seconds(60), std::chrono::seconds(600)};
  Timeouts udp;
  Timeouts icmp;
  Timeouts other;
  Duration tcp_closed_timeout = std::chrono::seconds(60);
  Duration fragment_timeout = std::chrono::seconds(60);

  void declare(SettingTable& table);
};

/// What one packet did. The spans are valid until the next call to track().
struct Tracked {
  Flow* flow = nullptr;  ///< null if it belongs to none; an ICMP "unreachable" has the flow that it quotes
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

  /// Adds the stream's anomalies to `packet`; inline, a payload that contradicts earlier bytes is replaced by
  /// them. May end other flows, or an older one with the same ports.
  Tracked track(decode::Packet& packet);

  /// Starts to fetch a coming frame's flow, and the first `attachment_size` bytes of its attachment, into the
  /// cache. Each call takes the earlier ones a step on, so call it for every frame, kLookAhead frames before
  /// its turn.
  void prefetch(const Frame& frame, size_t attachment_size = 0);
  static constexpr size_t kLookAhead = 3;

  /// Swaps client and server, for when the application layer shows that the guess was wrong. Chunks that
  /// were handed out keep the direction they had.
  void reverse(Flow& flow);

  /// Ends flows that are idle at `now`; cheap when there are none.
  void expire(Timestamp now);
  /// Ends the flow whose loss hurts least, other than `keep`, to free the memory of what is attached to it.
  bool evict_one(const Flow* keep);
  /// Ends that flow, whose chunks must no longer be in use.
  void evict(Flow& flow);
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
  /// Whether, inline, the fragment last added would show the receiver other bytes than were inspected.
  bool must_drop() const;
  /// Whether it could not be kept, so that the overload policy decides.
  bool out_of_memory() const;
  /// Inline, after dropping a fragment that completed a datagram: the receiver has the others, so any more of
  /// them must be dropped too.
  void block(const decode::Packet& fragment);
  void expire(Timestamp now);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::flow
