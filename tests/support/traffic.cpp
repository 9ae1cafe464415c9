#include "support/traffic.h"

#include <zlib.h>

#include <algorithm>
#include <random>

#include "weir/base/error.h"
#include "weir/base/file.h"

namespace weir::test {
namespace {

std::string address_bytes(Address value) {
  std::array<uint8_t, 16> buffer;
  return std::string(as_text(value.to_bytes(buffer)));
}

/// Word by word, so that it is also the reference for the decoder's vector code.
std::string checksum_of(std::string_view text) {
  const Bytes bytes = as_bytes(text);
  uint64_t sum = 0;
  for (size_t i = 0; i < bytes.size(); ++i) sum += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return big_endian(~sum, 2);
}

std::string with_checksum(Address from, Address to, uint8_t protocol, std::string message, size_t field) {
  const std::string pseudo_header =
      address_bytes(from) + address_bytes(to) + big_endian(protocol, 2) + big_endian(message.size(), 4);
  std::string sum = checksum_of(protocol == ip::kIcmp ? message : pseudo_header + message);
  if (protocol == ip::kUdp && sum == big_endian(0, 2)) sum = "\xff\xff";
  return ip_packet(from, to, protocol, message.replace(field, 2, sum));
}

size_t ip_header_size(std::string_view packet) { return packet[0] >> 4 == 4 ? (packet[0] & 0xf) * 4 : 40; }

std::string compress_with(std::string_view text, int level, int window_bits) {
  z_stream stream{};
  if (deflateInit2(&stream, level, Z_DEFLATED, window_bits, 8, Z_DEFAULT_STRATEGY) != Z_OK) {
    throw Error("zlib refuses level " + std::to_string(level));
  }
  std::string out(deflateBound(&stream, text.size()) + 32, '\0');
  stream.next_in = const_cast<uint8_t*>(as_bytes(text).data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<uint8_t*>(out.data());
  stream.avail_out = out.size();
  deflate(&stream, Z_FINISH);
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

std::string little_endian_words(std::initializer_list<uint32_t> words) {
  std::string out;
  for (const uint32_t word : words) out += big_endian(byte_swap(word), 4);
  return out;
}

}  // namespace

Endpoint endpoint(std::string_view text) { return Endpoint::parse(text).value(); }
Address address(std::string_view text) { return Address::parse(text).value(); }

std::string big_endian(uint64_t value, size_t width) {
  std::string out(width, '\0');
  for (size_t i = width; i-- > 0; value >>= 8) out[i] = static_cast<char>(value);
  return out;
}

std::string unhex(std::string_view digits) {
  std::string packed(digits);
  std::erase(packed, ' ');
  std::string out;
  for (size_t i = 0; i < packed.size(); i += 2)
    out += static_cast<char>(std::stoi(packed.substr(i, 2), nullptr, 16));
  return out;
}

std::string gzip(std::string_view text, int level) { return compress_with(text, level, 31); }
std::string zlib_deflate(std::string_view text, int level) { return compress_with(text, level, 15); }
std::string raw_deflate(std::string_view text, int level) { return compress_with(text, level, -15); }

std::string ip_packet(Address from, Address to, uint8_t protocol, std::string_view payload, uint8_t ttl) {
  const std::string ends = address_bytes(from) + address_bytes(to);
  if (!from.is_v4()) {
    return big_endian(0x60000000, 4) + big_endian(payload.size(), 2) + big_endian(protocol << 8 | ttl, 2) +
           ends + std::string(payload);
  }
  std::string header = big_endian(0x4500, 2) + big_endian(20 + payload.size(), 2) + big_endian(0x10000, 4) +
                       big_endian(ttl << 8 | protocol, 2) + big_endian(0, 2) + ends;
  return header.replace(10, 2, checksum_of(header)).append(payload);
}

std::string tcp_packet(const Endpoint& from, const Endpoint& to, const Segment& segment) {
  std::string options = segment.options;
  options.resize((options.size() + 3) / 4 * 4);
  const std::string message =
      big_endian(from.port, 2) + big_endian(to.port, 2) + big_endian(segment.sequence, 4) +
      big_endian(segment.acknowledgment, 4) + big_endian((5 + options.size() / 4) << 12 | segment.flags, 2) +
      big_endian(segment.window, 2) + big_endian(segment.urgent_pointer, 4) + options + segment.payload;
  std::string packet = with_checksum(from.address, to.address, ip::kTcp, message, 16);
  if (segment.bad_checksum) packet[ip_header_size(packet) + 16] ^= 0x55;
  return packet;
}

std::string udp_packet(const Endpoint& from, const Endpoint& to, std::string_view payload) {
  const std::string header =
      big_endian(from.port, 2) + big_endian(to.port, 2) + big_endian((8 + payload.size()) << 16, 4);
  return with_checksum(from.address, to.address, ip::kUdp, header + std::string(payload), 6);
}

std::string icmp_packet(Address from, Address to, uint8_t type, uint8_t code, std::string_view payload,
                        uint32_t rest) {
  const std::string header = big_endian(type << 8 | code, 2) + big_endian(rest, 6);
  return with_checksum(from, to, from.is_v4() ? ip::kIcmp : ip::kIcmpV6, header + std::string(payload), 2);
}

std::string fragment(std::string_view packet, uint32_t id, size_t offset, std::string_view data, bool more) {
  std::string header(packet.substr(0, ip_header_size(packet)));
  if (packet[0] >> 4 == 4) {
    header.replace(2, 6,
                   big_endian(header.size() + data.size(), 2) + big_endian(id, 2) +
                       big_endian(offset / 8 | (more ? 0x2000 : 0), 2));
    header.replace(10, 2, 2, '\0');
    header.replace(10, 2, checksum_of(header));
  } else {
    header += header.substr(6, 1) + big_endian(offset | (more ? 1 : 0), 3) + big_endian(id, 4);
    header.replace(4, 3, big_endian(8 + data.size(), 2) + big_endian(44, 1));
  }
  return header.append(data);
}

std::vector<std::string> fragments(std::string_view packet, size_t size, uint32_t id) {
  const std::string_view data = packet.substr(ip_header_size(packet));
  std::vector<std::string> out;
  for (size_t at = 0; at < data.size(); at += size) {
    out.push_back(fragment(packet, id, at, data.substr(at, size), at + size < data.size()));
  }
  return out;
}

std::string ethernet(std::string_view packet, const std::vector<uint16_t>& vlans) {
  std::string frame = big_endian(0x020000000002, 6) + big_endian(0x020000000001, 6);
  for (const uint16_t id : vlans) frame += big_endian(0x8100, 2) + big_endian(id, 2);
  return frame + big_endian(packet.starts_with('\x60') ? 0x86dd : 0x0800, 2).append(packet);
}

Traffic& Traffic::frame(std::string bytes, LinkType link) {
  const Bytes kept = as_bytes(bytes_.emplace_back(std::move(bytes)));
  frames_.push_back({.bytes = kept,
                     .time = now_,
                     .number = frames_.size() + 1,
                     .wire_length = static_cast<uint32_t>(kept.size()),
                     .link = link});
  return wait(std::chrono::milliseconds(1));
}

std::string Traffic::pcap() const {
  const LinkType link = frames_.empty() ? LinkType::ethernet : frames_[0].link;
  std::string file = little_endian_words({0xa1b2c3d4, 0x00040002, 0, 0, 262144, static_cast<uint32_t>(link)});
  for (const Frame& each : frames_) {
    const int64_t micros = to_micros(each.time);
    file += little_endian_words({static_cast<uint32_t>(micros / 1'000'000),
                                 static_cast<uint32_t>(micros % 1'000'000),
                                 static_cast<uint32_t>(each.bytes.size()), each.wire_length});
    file += as_text(each.bytes);
  }
  return file;
}

void Traffic::write_pcap(const std::string& path) const { replace_file(path, pcap()); }

Connection::Connection(Traffic& traffic, std::string_view client, std::string_view server)
    : Connection(traffic, endpoint(client), endpoint(server)) {}

Connection::Connection(Traffic& traffic, const Endpoint& client, const Endpoint& server)
    : traffic_(traffic), sender_{{client, server}} {}

Connection& Connection::initial_sequences(uint32_t client, uint32_t server) {
  next_ = {{client + 1, server + 1}};
  return *this;
}

Connection& Connection::connect(std::string_view early_data) {
  const std::string options = unhex("020405b4 01030307");
  Segment syn = segment(Direction::to_server, early_data, -1);
  syn.flags = flags::kSyn;
  syn.acknowledgment = 0;
  syn.options = options;
  put(Direction::to_server, syn).advance(Direction::to_server, early_data.size());
  Segment answer = segment(Direction::to_client, {}, -1);
  answer.flags |= flags::kSyn;
  answer.options = options;
  return put(Direction::to_client, answer).ack(Direction::to_server);
}

Connection& Connection::send(Direction direction, std::string_view bytes, Cut cut) {
  // A SYN's window is not scaled, so a sender waits for an ACK before it passes 64 KiB.
  const size_t flight = std::max<size_t>(60000 / cut.size, 1) * cut.size;
  std::mt19937 random(cut.seed);
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, cut.acknowledged ? flight : bytes.size());
    std::vector<size_t> starts;
    for (size_t at = 0; at < part.size(); at += cut.size) starts.push_back(at);
    if (cut.order == Order::reversed) std::reverse(starts.begin(), starts.end());
    if (cut.order == Order::shuffled) std::shuffle(starts.begin(), starts.end(), random);
    for (const size_t at : starts) put(direction, segment(direction, part.substr(at, cut.size), at));
    advance(direction, part.size());
    if (cut.acknowledged) ack(opposite(direction));
    bytes.remove_prefix(part.size());
  }
  return *this;
}

Connection& Connection::close(Direction first) {
  for (const Direction direction : {first, opposite(first)}) {
    Segment fin = segment(direction);
    fin.flags |= flags::kFin;
    put(direction, fin).advance(direction, 1);
  }
  return ack(first);
}

Connection& Connection::reset(Direction direction) {
  Segment rst = segment(direction);
  rst.flags |= flags::kRst;
  return put(direction, rst);
}

Segment Connection::segment(Direction direction, std::string_view payload, int64_t offset) const {
  return {.sequence = static_cast<uint32_t>(next_[direction] + offset),
          .acknowledgment = next_[opposite(direction)],
          .flags = static_cast<uint8_t>(payload.empty() ? flags::kAck : flags::kAck | flags::kPsh),
          .payload = std::string(payload)};
}

Connection& Connection::put(Direction direction, const Segment& segment) {
  traffic_.ip(packet(direction, segment));
  return *this;
}

Connection& Connection::advance(Direction direction, size_t bytes) {
  next_[direction] += bytes;
  return *this;
}

std::string Connection::packet(Direction direction, const Segment& segment) const {
  return tcp_packet(sender_[direction], sender_[opposite(direction)], segment);
}

}  // namespace weir::test
