#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "weir/base/direction.h"

namespace weir::app {

/// How far one direction of a transaction has come. It only grows; each protocol names the steps between.
using Stage = uint8_t;
inline constexpr Stage kComplete = 254;
inline constexpr Stage kNever = 255;

/// Something that rules can look at: a sticky buffer, or a number.
struct Field {
  enum class Kind : uint8_t {
    text,    ///< read with Transaction::read(); may have several values
    number,  ///< the same, each value being eight big-endian bytes
    body     ///< streamed through Listener::on_body()
  };

  std::string_view name;  ///< Suricata's present spelling: "http.uri", "file.data", "dns.opcode"
  Kind kind = Kind::text;
  /// The stage at which it is final (for a body: at which it starts), or kNever in a direction without it.
  PerDirection<Stage> ready{{kNever, kNever}};
};

struct Protocol {
  std::string_view name;                        ///< as in rules and in EVE's app_proto: "http", "ftp-data"
  std::span<const Field> fields;                ///< at most 64; a field's index here identifies it
  std::span<const std::string_view> anomalies;  ///< what `app-layer-event` may name after "NAME."
};

/// An index into protocols().
using ProtocolId = uint8_t;
inline constexpr ProtocolId kUnknown = 0;  ///< not decided yet; its name is empty
inline constexpr ProtocolId kFailed = 1;   ///< none of those known: "failed"

/// At most 64.
std::span<const Protocol> protocols();
/// kUnknown if no protocol has that name.
ProtocolId find_protocol(std::string_view name);

}  // namespace weir::app
