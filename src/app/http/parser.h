#pragma once

#include "http/body.h"
#include "http/exchange_queue.h"
#include "http/framing.h"

namespace weir::app::http {

/// HTTP/0.9 to 1.1. parser.cpp has what requests and responses share; each has a file for the rest.
class HttpParser final : public Parser {
 public:
  explicit HttpParser(Session& session)
      : session_(session), queue_(session), expansion_credit_(session.settings().compression_bomb_limit) {}

  void feed(Direction direction, Bytes bytes) override;
  void skip(Direction direction, uint64_t size) override;
  void close(Direction direction) override;
  void finish() override;
  bool is_holding() const override;
  void flush() override;
  Transaction* current(Direction direction) override;
  size_t memory() const override;

 private:
  enum class Place : uint8_t {
    idle,
    start_line,
    headers,
    body,
    trailers,
    stray,  ///< in bytes from the server that have no status line, and are inspected as a body
    lost    ///< after a gap, looking for the next message
  };

  struct Side {
    Place place = Place::idle;
    Stage reached = 0;  ///< of `exchange`; the Listener hears of it before any body, or when the data ends
    Exchange* exchange = nullptr;
    LineReader lines;
    std::string undecided;  ///< bytes that may be the start of a message
    Framing framing;
    std::optional<Body> body;
  };

  static constexpr size_t kLongestStartLine = 64 * kKiB;

  /// Takes some bytes from the front of `data`, or changes the place.
  void step(Direction direction, std::string_view& data);
  void read_start_line(Direction direction, std::string_view& data);
  void take_start_line(Direction direction, std::string_view line);
  void add_headers(Direction direction, const HeaderBlock& block);
  void end_headers(Direction direction, std::string_view& data);
  void start_body(Direction direction);
  void read_body(Direction direction, std::string_view& data);
  void write_body(Direction direction, std::string_view content);
  void end_trailers(Direction direction);
  /// The message has its declared length. What follows it in `data`, if no message, is more of its body.
  void end_declared(Direction direction, std::string_view& data);
  void end_message(Direction direction, bool whole);
  /// Ends the message in progress with what has come of it.
  void cut_short(Direction direction, bool whole);
  /// Removes and returns the bytes before the next message, keeping back those that may start one. At the
  /// first `loose` of them, "http" in any case starts a response.
  std::string_view take_until_message(Direction direction, std::string_view& data, size_t loose = 0);
  /// Reads content that ends where the next message starts.
  void read_until_message(Direction direction, std::string_view& data, size_t loose = 0);
  void find_place(Direction direction, std::string_view& data);
  void announce(Direction direction);

  void begin_request(std::string_view& data);
  /// These two set up the framing, and return whether a body follows.
  bool frame_request();
  bool frame_response();

  void begin_response(std::string_view& data);
  void open_response(Exchange& exchange);
  void read_stray(std::string_view& data);
  /// Whether a client may be waiting for a response other than the one in progress.
  bool is_response_due();
  /// True if the response's head was the last of HTTP on this connection.
  bool switch_protocols(std::string_view& data);
  void enter_tunnel(std::string_view from_server);

  Side& client() { return sides_[Direction::to_server]; }
  Side& server() { return sides_[Direction::to_client]; }

  Session& session_;
  ExchangeQueue queue_;
  uint64_t expansion_credit_;
  /// Set while a CONNECT or an upgrade awaits its answer: the port that it named, or zero.
  std::optional<uint16_t> tunnel_port_;
  uint64_t gap_between_responses_ = 0;  ///< its size, until it is known what it held
  bool client_spoke_ = false;
  bool server_spoke_ = false;
  PerDirection<Side> sides_;
};

}  // namespace weir::app::http
