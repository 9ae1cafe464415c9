#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "weir/base/address.h"
#include "weir/base/direction.h"
#include "weir/base/frame.h"
#include "weir/base/function_ref.h"
#include "weir/base/json.h"

// The records that leave the engine. They are views: nothing that one points to outlives the call to a Sink.
namespace weir::event {

using MacAddress = std::array<uint8_t, 6>;
/// Writes members into an open JSON object.
using Members = FunctionRef<void(JsonWriter&)>;

/// What every record says about where and when.
struct Origin {
  Timestamp time;
  uint64_t flow_id = 0;       ///< under 2^53, so that JavaScript reads it exactly; 0 without a flow
  uint64_t frame_number = 0;  ///< EVE's pcap_cnt; 0 when live or when no packet caused the record
  Endpoint source;
  Endpoint destination;
  uint8_t protocol = 0;
  bool has_addresses = true;  ///< false for a frame that is not IP
  uint8_t icmp_type = 0;
  uint8_t icmp_code = 0;
  uint16_t interface = 0;
  std::array<uint16_t, 3> vlan{};  ///< outermost first; 0 ends the list
  std::optional<MacAddress> source_mac;
  std::optional<MacAddress> destination_mac;
  std::string_view app_protocol;  ///< "http", "failed"; empty while unknown
};

struct Traffic {
  uint64_t packets = 0;
  uint64_t bytes = 0;     ///< whole frames, as EVE counts
  uint64_t ip_bytes = 0;  ///< from the IP header on, as NetFlow counts
  uint8_t tcp_flags = 0;  ///< every flag seen
};

/// A flow that has ended. In `origin` the source is the client.
struct Flow {
  Origin origin;
  Timestamp start;
  Timestamp end;
  PerDirection<Traffic> traffic;
  std::string_view state;      ///< "new", "established", "closed"
  std::string_view reason;     ///< "timeout", "shutdown", "forced"
  std::string_view tcp_state;  ///< empty unless TCP
  std::string_view action;     ///< "drop" or "pass" if a rule covered the flow
  bool alerted = false;
  Members flow_members;  ///< more of the "flow" object; may be unset
  Members tcp_members;   ///< more of the "tcp" object; may be unset
  Members members;       ///< more of the record: "metadata", "app_proto_orig"; may be unset
};

/// A rule, as its alerts show it.
struct Signature {
  uint32_t gid = 1;
  uint32_t sid = 0;
  uint32_t rev = 0;
  uint8_t severity = 3;
  std::string_view message;
  std::string_view category;    ///< the class's description
  std::string_view metadata;    ///< "key value, key value", as the rule has it
  std::string_view references;  ///< URLs, one a line
  std::string_view text;        ///< the whole rule
};

/// The bytes that made a rule match, among their neighbours, after decoding and inflating.
struct Evidence {
  std::string_view buffer;  ///< "payload", "http.uri", "file.data"; empty for a rule without contents
  Bytes bytes;
  uint64_t offset = 0;       ///< of bytes[0] in the buffer
  uint32_t match_start = 0;  ///< indexes into `bytes`
  uint32_t match_end = 0;
  bool inflated = false;
};

struct Alert {
  Origin origin;
  Signature signature;
  bool blocked = false;
  std::optional<Direction> direction;  ///< unset without a flow
  std::optional<uint64_t> transaction_id;
  std::optional<bool> target_is_source;  ///< the rule's `target`
  Evidence evidence;
  Bytes payload;  ///< the packet's payload, or the stream data that was inspected
  bool from_stream = false;
  const Frame* frame = nullptr;  ///< null if no packet caused the alert
  Timestamp flow_start;
  PerDirection<Traffic> traffic;  ///< of the flow so far
  Members members;                ///< more of the record: "http", "metadata", "tunnel"; may be unset
};

/// Any other EVE record: "http", "dns", "tls", "fileinfo", "anomaly", "drop", "bitstream"...
struct Record {
  Origin origin;
  std::string_view type;
  std::optional<uint64_t> transaction_id;
  Members members;  ///< writes the object that is named after the type, and any beside it
};

/// Takes one worker's events, on that worker's thread. It never blocks a live data path and never throws.
class Sink {
 public:
  virtual ~Sink() = default;

  virtual void on_alert(const Alert& /*alert*/) {}
  virtual void on_flow(const Flow& /*flow*/) {}
  virtual void on_record(const Record& /*record*/) {}
  /// A frame that a `tag` or an alert's packet capture asked for.
  virtual void on_tagged_frame(const Origin& /*origin*/, const Frame& /*frame*/) {}
  /// Whether records of this type are read, so that the engine can skip the work behind them.
  virtual bool wants(std::string_view /*type*/) const { return false; }
  /// Hands on what is buffered. Called at least ten times a second when live, and before shutdown.
  virtual void flush() {}
};

}  // namespace weir::event
