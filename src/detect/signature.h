#pragma once

#include <algorithm>

#include "buffers.h"
#include "weir/rules/rule.h"

namespace weir::detect {

/// A rule's index in the order of evaluation.
using SignatureId = uint32_t;

inline constexpr size_t kMaxSections = 32;
/// The prefilter looks for no more of a content than this, so a scan needs less history than this.
inline constexpr size_t kLongestLiteral = 64;

/// The smallest range around a set of 16-bit numbers.
struct Bounds {
  uint16_t least = 0;
  uint16_t most = 0xffff;

  bool contains(size_t number) const { return least <= number && std::min<size_t>(number, 0xffff) <= most; }
};

/// Up to four bytes that a payload must have at one of a few places. Unset, it lets every payload pass.
struct Guard {
  uint32_t value = 0;
  uint32_t care = 0;
  uint8_t first_start = 0;
  uint8_t places = 0;

  bool admits(Bytes payload) const {
    if (places == 0 || payload.size() < size_t{first_start} + places + 3) return true;
    bool found = false;
    for (size_t i = 0; i < places; ++i)
      found |= (load_le<uint32_t>(&payload[first_start + i]) & care) == value;
    return found;
  }
} __attribute__((packed));

/// A rule, with what is worked out once about when and where to try it.
struct alignas(64) Signature {
  enum class Kind : uint8_t {
    frame,          ///< every frame, before IP
    address_only,   ///< a flow's first packet in each direction
    protocol_only,  ///< the packet that shows a direction's protocol
    anomaly,        ///< when there is one
    packet,         ///< every packet, or the stream
    transaction     ///< once a transaction and direction
  };

  const rules::Rule* rule = nullptr;
  PerDirection<uint64_t> protocols;  ///< the application protocols it runs on; none in a direction it skips
  uint64_t required_bits = 0;        ///< FlowVariables::summary() must have these
  uint32_t first_buffer = 0;         ///< of its sections, in Database::section_buffers
  // Most rules that a literal wakes fail on these, which saves a trip to the rule itself.
  Bounds source_port;
  Bounds destination_port;
  Bounds payload_size;
  Guard guard;
  Kind kind = Kind::packet;

  bool needs_flow : 1 = false;
  bool has_payload : 1 = false;
  bool on_stream : 1 = false;   ///< its payload sections see the reassembled stream
  bool on_packets : 1 = false;  ///< and each segment, even one that is reassembled
  bool has_body : 1 = false;
  bool positional : 1 = false;  ///< it counts from the start of the payload or body
  bool monotone : 1 = true;     ///< more bytes cannot undo a match
  bool literals_decide : 1 =
      false;                     ///< it cannot begin to match without a new occurrence of a tracked literal
  bool reads_state : 1 = false;  ///< another rule's match can change its result
  bool has_variables : 1 = false;
  bool minds_absence : 1 = false;
  bool reads_anomalies : 1 = false;
};

static_assert(sizeof(Signature) == 64, "turning a rule away should take one cache line");

/// Leaves `first_buffer`, `guard` and `literals_decide` to the caller. Every section's buffer must be in
/// `catalog`.
Signature classify(const rules::Rule& rule, const BufferCatalog& catalog);

/// Why the rule cannot be honoured; empty if it can.
std::string objection_to(const rules::Rule& rule, const BufferCatalog& catalog);

/// Sorts by action; then those that set a bit before those that read it; then by severity.
void sort_for_evaluation(std::vector<Signature>& signatures);

}  // namespace weir::detect
