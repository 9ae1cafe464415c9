#pragma once

#include <string>
#include <vector>

#include "weir/archive/field.h"

// What queries ask for and give back: plain values, wherever the rows are kept.
namespace weir::archive {

enum class Table : uint8_t { flows, alerts };

/// A rule as it was when it fired; see event::Signature.
struct Rule {
  uint32_t gid = 1;
  uint32_t sid = 0;
  uint32_t rev = 0;
  uint8_t severity = 3;
  std::string message;
  std::string category;
  std::string metadata;
  std::string references;
  std::string text;

  friend bool operator==(const Rule&, const Rule&) = default;
};

struct Alert {
  uint64_t id = 0;  ///< lasting, under 2^53, and larger for an alert stored later
  Timestamp time;
  /// What filters see: the packet's addresses, ports, protocol and VLAN, the flow id, `time` as both start
  /// and end, and the flow's packets and bytes so far, in both directions.
  event::FlowRecord flow;
  Rule rule;
  bool blocked = false;
  std::optional<Direction> direction;
  std::string app_protocol;
  // See event::Evidence.
  std::string buffer;
  std::string evidence;
  uint64_t evidence_offset = 0;
  uint32_t match_start = 0;
  uint32_t match_end = 0;
  bool inflated = false;
};

/// The row that an alert is stored as: Alert::flow.
event::FlowRecord flow_of(const event::Alert& alert);

/// Rows that tie keep the order they are stored in, or its reverse if `descending`.
struct Ordering {
  /// A number. If unset, rows come segment by segment as stored, by start time within each, in bounded
  /// memory.
  std::optional<Field> by;
  bool descending = false;
  uint64_t limit = 0;  ///< 0 for all

  static Ordering newest(uint64_t count) { return {Field::start, true, count}; }
};

/// One part of a group's key.
struct Key {
  Field field = Field::source;
  /// Counts each row twice: under `field`, and under its counterpart at the destination or output.
  bool both_ends = false;
  uint8_t v4_prefix = 32;  ///< of addresses
  uint8_t v6_prefix = 128;
};

/// "srcip,dstport", "ip", "srcip4/24", "dstip6/48": nfdump's names. Throws UsageError.
std::vector<Key> parse_keys(std::string_view text);
/// Without the prefix: "srcip", "ip".
std::string_view name_of(const Key& key);

enum class Measure : uint8_t { flows, packets, bytes, last_seen };

struct Totals {
  uint64_t flows = 0;  ///< rows: alerts, in that table
  uint64_t packets = 0;
  uint64_t bytes = 0;

  Totals& operator+=(const Totals& other) {
    flows += other.flows;
    packets += other.packets;
    bytes += other.bytes;
    return *this;
  }
  friend bool operator==(const Totals&, const Totals&) = default;
};

struct Grouping {
  std::vector<Key> keys;        ///< none gives one group of everything
  Measure by = Measure::flows;  ///< largest first; ties in the order of the keys
  uint64_t limit = 0;           ///< 0 for all
  bool with_times = true;       ///< false leaves first_ms and last_ms zero, and is faster
};

struct Group {
  /// One for each key. A number is in `low`, and `high` is zero.
  std::vector<Address> values;
  Totals totals;
  int64_t first_ms = 0;
  int64_t last_ms = 0;
  uint64_t latest_alert = 0;  ///< for alerts, the largest id in the group

  friend bool operator==(const Group&, const Group&) = default;
};

/// `count` spans of `step_ms` from `start_ms`. A row falls where it starts, or in the nearest span.
struct TimeAxis {
  int64_t start_ms = 0;
  int64_t step_ms = 1000;
  uint32_t count = 1;
};

/// The bitmap index as a picture: time across, a field's values down. A scan shows as a line.
struct Raster {
  TimeAxis time;
  Field field = Field::destination_port;
  uint64_t mask = 0xffff;  ///< the bits of the field that are shown; an address gives its last 64
  uint64_t lowest = 0;     ///< masked values outside these two are left out
  uint64_t highest = 0xffff;
  uint32_t bands = 256;  ///< a value is in band (value - lowest) / ((highest - lowest) / bands + 1)
};

/// What a query had to touch.
struct Explanation {
  uint64_t segments = 0;  ///< the table's, in the whole archive
  uint64_t segments_opened = 0;
  uint64_t blocks = 0;  ///< in the segments opened
  uint64_t blocks_opened = 0;
  uint64_t bitmaps_read = 0;
  uint64_t bytes_read = 0;
  uint64_t rows_matched = 0;
  /// Each names a file and the part of it that was passed over.
  std::vector<std::string> damage;
};

}  // namespace weir::archive
