#pragma once

#include <memory>

#include "session.h"

namespace weir::app {

/// The first bytes of one direction of a flow whose protocol is not known yet.
struct Sample {
  std::string_view text;
  Direction direction = Direction::to_server;
  bool is_tcp = true;
  uint16_t client_port = 0;
  uint16_t server_port = 0;
  std::string_view peer;  ///< the protocol that the other direction showed, if any
  bool midstream = false;

  Bytes bytes() const { return as_bytes(text); }
  uint8_t at(size_t index) const { return index < text.size() ? static_cast<uint8_t>(text[index]) : 0; }
  bool uses_port(uint16_t port) const { return client_port == port || server_port == port; }
};

/// What a probe makes of a Sample.
enum class Fit : uint8_t {
  no,
  maybe,   ///< more bytes will tell
  client,  ///< the protocol, as a client speaks it
  server,
  either
};

/// `fit` if `text` starts with `prefix`, and maybe if it is too short to tell.
constexpr Fit fit_prefix(std::string_view text, std::string_view prefix, Fit fit) {
  if (text.size() >= prefix.size()) return text.starts_with(prefix) ? fit : Fit::no;
  return prefix.starts_with(text) ? Fit::maybe : Fit::no;
}
constexpr Fit fit_prefix_nocase(std::string_view text, std::string_view prefix, Fit fit) {
  if (text.size() >= prefix.size()) return starts_with_nocase(text, prefix) ? fit : Fit::no;
  return starts_with_nocase(prefix, text) ? Fit::maybe : Fit::no;
}
constexpr Fit fit_any_nocase(std::string_view text, std::span<const std::string_view> prefixes, Fit fit) {
  Fit best = Fit::no;
  for (const std::string_view prefix : prefixes) best = std::max(best, fit_prefix_nocase(text, prefix, fit));
  return best;
}

/// One flow's state in one protocol. It reports through the Session that it was started with.
class Parser {
 public:
  virtual ~Parser() = default;

  /// The next bytes of a stream, or one datagram. After Session::hand_over() it is called no more.
  virtual void feed(Direction direction, Bytes data) = 0;
  /// `size` bytes of a stream are lost.
  virtual void skip(Direction direction, uint64_t size) = 0;
  virtual void close(Direction /*direction*/) {}
  /// Completes and logs whatever is open.
  virtual void finish() {}

  virtual bool is_holding() const { return false; }
  virtual void flush() {}
  virtual Transaction* current(Direction /*direction*/) { return nullptr; }
  /// Bytes held, the object included.
  virtual size_t memory() const = 0;
};

enum class Transports : uint8_t { tcp = 1, udp = 2, both = 3 };

/// One protocol: a line of the table in registry.cpp.
struct Dissector {
  Protocol protocol;
  Transports transports = Transports::tcp;
  Fit (*probe)(const Sample&) = nullptr;                 ///< null if another flow or protocol announces it
  std::unique_ptr<Parser> (*start)(Session&) = nullptr;  ///< null if it is only recognised
};

template <typename P>
std::unique_ptr<Parser> start_parser(Session& session) {
  return std::make_unique<P>(session);
}

/// Indexed by ProtocolId.
std::span<const Dissector> dissectors();

struct Recognition {
  ProtocolId protocol = kUnknown;  ///< kUnknown while more bytes may tell
  bool reversed = false;           ///< the sender is not the end that it was taken for
};
Recognition recognise(const Sample& sample, bool may_reverse);

constexpr Field text_field(std::string_view name, Stage to_server, Stage to_client) {
  return {name, Field::Kind::text, {{to_server, to_client}}};
}
constexpr Field number_field(std::string_view name, Stage to_server, Stage to_client) {
  return {name, Field::Kind::number, {{to_server, to_client}}};
}
constexpr Field body_field(std::string_view name, Stage to_server, Stage to_client) {
  return {name, Field::Kind::body, {{to_server, to_client}}};
}

}  // namespace weir::app
