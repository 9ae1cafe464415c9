#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "weir/base/address.h"
#include "weir/base/direction.h"
#include "weir/base/frame.h"

// Traffic for tests that read as stories. Bytes are held in std::string, and checksums are right.
//
//   Traffic traffic;
//   Connection web(traffic);
//   web.connect().client("GET / HTTP/1.1\r\n\r\n").server(response, {.size = 7, .order =
//   Order::reversed}).close(); for (const Frame& frame : traffic.frames()) worker.process(frame);
namespace weir::test {

/// "10.0.0.1:80" or "[2001:db8::1]:80", and the same without a port. Both throw on anything else.
Endpoint endpoint(std::string_view text);
Address address(std::string_view text);

/// `value` as `width` big-endian bytes.
std::string big_endian(uint64_t value, size_t width);
/// "de ad be ef" as bytes.
std::string unhex(std::string_view digits);

/// `level` is zlib's, from 0 to 9.
std::string gzip(std::string_view text, int level = 6);
std::string zlib_deflate(std::string_view text, int level = 6);
std::string raw_deflate(std::string_view text, int level = 6);

namespace flags {
inline constexpr uint8_t kFin = 1, kSyn = 2, kRst = 4, kPsh = 8, kAck = 16, kUrg = 32;
}

struct Segment {
  uint32_t sequence = 0;
  uint32_t acknowledgment = 0;
  uint8_t flags = flags::kAck;
  uint16_t window = 65535;
  uint16_t urgent_pointer = 0;
  std::string options;  ///< padded with zeros
  std::string payload;
  bool bad_checksum = false;
};

// Each of these makes an IP packet, of the version that the addresses have.
std::string ip_packet(Address from, Address to, uint8_t protocol, std::string_view payload, uint8_t ttl = 64);
std::string tcp_packet(const Endpoint& from, const Endpoint& to, const Segment& segment);
std::string udp_packet(const Endpoint& from, const Endpoint& to, std::string_view payload);
/// `rest` is the header's second word: the id and sequence number of an echo.
std::string icmp_packet(Address from, Address to, uint8_t type, uint8_t code, std::string_view payload = {},
                        uint32_t rest = 0);
/// A fragment with the header of `packet`, which has no extension headers, and `data` at `offset`.
std::string fragment(std::string_view packet, uint32_t id, size_t offset, std::string_view data, bool more);
/// All of `packet` in fragments of `size` bytes, a multiple of eight.
std::vector<std::string> fragments(std::string_view packet, size_t size, uint32_t id = 1);

/// An Ethernet frame around an IP packet.
std::string ethernet(std::string_view packet, const std::vector<uint16_t>& vlans = {});

/// Frames, numbered from 1 and a millisecond apart.
class Traffic {
 public:
  Traffic() = default;
  Traffic(const Traffic&) = delete;
  Traffic(Traffic&&) = default;

  Traffic& frame(std::string bytes, LinkType link = LinkType::ethernet);
  Traffic& ip(std::string_view packet) { return frame(ethernet(packet)); }
  Traffic& udp(std::string_view from, std::string_view to, std::string_view payload) {
    return ip(udp_packet(endpoint(from), endpoint(to), payload));
  }
  Traffic& wait(Duration time) {
    now_ += time;
    return *this;
  }

  /// The bytes live as long as this object.
  std::vector<Frame>& frames() { return frames_; }
  const std::vector<Frame>& frames() const { return frames_; }
  Timestamp now() const { return now_; }

  /// A pcap file, of the first frame's link type.
  std::string pcap() const;
  void write_pcap(const std::string& path) const;

 private:
  std::deque<std::string> bytes_;
  std::vector<Frame> frames_;
  Timestamp now_ = from_micros(1'700'000'000'000'000);
};

enum class Order : uint8_t { forward, reversed, shuffled };

/// How bytes are cut into segments.
struct Cut {
  size_t size = 1460;
  Order order = Order::forward;
  uint32_t seed = 1;         ///< for Order::shuffled
  bool acknowledged = true;  ///< the peer answers with an ACK
};

/// Writes one TCP connection into a Traffic. Without connect(), it is one whose handshake was missed.
class Connection {
 public:
  explicit Connection(Traffic& traffic, std::string_view client = "192.168.1.10:49152",
                      std::string_view server = "203.0.113.5:80");
  Connection(Traffic& traffic, const Endpoint& client, const Endpoint& server);

  /// Call before anything is sent.
  Connection& initial_sequences(uint32_t client, uint32_t server);
  /// The three-way handshake, with a window of 8 MiB each way and perhaps data on the SYN.
  Connection& connect(std::string_view early_data = {});
  Connection& client(std::string_view bytes, Cut cut = {}) { return send(Direction::to_server, bytes, cut); }
  Connection& server(std::string_view bytes, Cut cut = {}) { return send(Direction::to_client, bytes, cut); }
  Connection& send(Direction direction, std::string_view bytes, Cut cut = {});
  /// FIN, FIN and ACK, starting with the side that sends in `first`.
  Connection& close(Direction first = Direction::to_server);
  Connection& reset(Direction direction = Direction::to_server);

  // For odd traffic: make a segment, change it, put it on the wire, and advance() past what counts as sent.
  /// A segment `offset` bytes after the next one due.
  Segment segment(Direction direction, std::string_view payload = {}, int64_t offset = 0) const;
  Connection& put(Direction direction, const Segment& segment);
  /// Moves the sequence number on; alone, it makes bytes that the capture missed.
  Connection& advance(Direction direction, size_t bytes);
  /// A bare ACK, sent in `direction`.
  Connection& ack(Direction direction) { return put(direction, segment(direction)); }
  /// The IP packet that put() would send.
  std::string packet(Direction direction, const Segment& segment) const;

 private:
  Traffic& traffic_;
  PerDirection<Endpoint> sender_;
  PerDirection<uint32_t> next_{{1001, 500001}};
};

}  // namespace weir::test
