#include "ssh/ssh.h"

#include "lines.h"
#include "message_reader.h"
#include "weir/base/cursor.h"

namespace weir::app::ssh {
namespace {

/// A direction is complete with its offer of algorithms.
constexpr Stage kBanner = 1;

enum FieldIndex : size_t { kProto, kSoftware, kHassh, kHasshString, kServerHassh, kServerHasshString };

constexpr Field kFields[] = {
    text_field("ssh.proto", kBanner, kBanner),
    text_field("ssh.software", kBanner, kBanner),
    text_field("ssh.hassh", kComplete, kNever),
    text_field("ssh.hassh.string", kComplete, kNever),
    text_field("ssh.hassh.server", kNever, kComplete),
    text_field("ssh.hassh.server.string", kNever, kComplete),
};

constexpr std::string_view kAnomalies[] = {"invalid_banner", "long_banner", "invalid_record",
                                           "long_kex_record"};

constexpr size_t kLongestBanner = 256;
constexpr size_t kPacketHeaderSize = 6;
constexpr size_t kLongestPacket = 256 * kKiB;
constexpr size_t kLongestOffer = 64 * kKiB;
constexpr uint8_t kKexInit = 20;
constexpr uint8_t kNewKeys = 21;

/// The clear part of a connection (RFC 4253), which is its one transaction.
class SshParser final : public Parser, public Transaction {
 public:
  explicit SshParser(Session& session) : session_(session) { session.begin(*this); }

  void feed(Direction direction, Bytes data) override {
    Side& side = sides_[direction];
    std::string_view text = as_text(data);
    while (side.place == Place::banner && !text.empty()) {
      const auto line = side.lines.next(text, kLongestBanner);
      if (line || side.lines.was_cut()) read_banner(direction, line ? *line : side.lines.partial());
    }
    if (side.place == Place::rest_of_banner && take_line(text).ends_with('\n')) side.place = Place::packets;
    if (side.place == Place::packets) read_packets(direction, as_bytes(text));
    if (stage.items[0] == kComplete && stage.items[1] == kComplete) finish();
  }

  void skip(Direction direction, uint64_t /*size*/) override {
    if (sides_[direction].place != Place::encrypted) sides_[direction].place = Place::lost;
  }

  void finish() override {
    if (std::exchange(finished_, true)) return;
    for (const Direction direction : kDirections) {
      Side& side = sides_[direction];
      if (side.place == Place::banner && !side.lines.partial().empty())
        read_banner(direction, side.lines.partial());
      if (stage[direction] != 0) session_.advance(*this, direction, kComplete);
    }
    if (sides_.items[0].proto.empty() && sides_.items[1].proto.empty()) return;
    session_.log(Record::ssh, *this, Direction::to_server, [&](JsonWriter& json) { describe(json); });
  }

  Transaction* current(Direction /*direction*/) override { return this; }

  size_t memory() const override {
    size_t bytes = sizeof *this;
    for (const Side& side : sides_.items)
      bytes += side.lines.memory() + side.packets.memory() + side.offer.capacity();
    return bytes;
  }

  void read(size_t field, Direction direction, Take take) override {
    if (field >= kHassh) direction = field >= kServerHassh ? Direction::to_client : Direction::to_server;
    Side& side = sides_[direction];
    if (field == kProto) return take_if_set(take, side.proto);
    if (field == kSoftware) return take_if_set(take, side.software);
    take_if_set(take, field == kHassh || field == kServerHassh ? hassh(side) : side.offer);
  }

  void describe(JsonWriter& json) override {
    json.begin_object("ssh");
    for (const Direction direction : kDirections) {
      Side& side = sides_[direction];
      if (side.proto.empty()) continue;
      json.begin_object(direction == Direction::to_server ? "client" : "server");
      json.field("proto_version", side.proto).field_if_set("software_version", side.software);
      if (!side.offer.empty())
        json.begin_object("hassh").field_if_set("hash", hassh(side)).field("string", side.offer).end_object();
      json.end_object();
    }
    json.end_object();
  }

 private:
  enum class Place : uint8_t { banner, rest_of_banner, packets, encrypted, lost };

  struct Side {
    Place place = Place::banner;
    LineReader lines;
    MessageReader packets;
    std::string proto;
    std::string software;
    std::string offer;  ///< the HASSH string
    std::string hassh;
  };

  void read_banner(Direction direction, std::string_view line) {
    Side& side = sides_[direction];
    if (!line.starts_with("SSH-")) {
      // A server may send other lines first.
      if (direction == Direction::to_client) return;
      side.place = Place::lost;
      return session_.fault("invalid_banner", this, direction);
    }
    take_until(line, '-');
    side.proto = take_until(line, '-');
    side.software = line.substr(0, line.find_first_of(" \r"));
    side.place = side.lines.partial().empty() ? Place::packets : Place::rest_of_banner;
    if (side.proto.empty() || side.software.empty()) session_.anomaly("invalid_banner", this, direction);
    if (side.lines.was_cut()) {
      session_.count(Limit::line);
      session_.anomaly("long_banner", this, direction);
    }
    // Version 1 has other packets, and nothing in them for rules.
    const bool is_version_1 = side.proto.starts_with("1.") && side.proto != "1.99";
    if (is_version_1) sides_.items[0].place = sides_.items[1].place = Place::lost;
    session_.advance(*this, direction, is_version_1 ? kComplete : kBanner);
  }

  void read_packets(Direction direction, Bytes data) {
    Side& side = sides_[direction];
    const auto measure = [&](Bytes header) -> MessageReader::Size {
      const size_t size = size_t{4} + load_be<uint32_t>(header.data());
      if (size > kLongestPacket) return {};
      if (header[5] != kKexInit) return {size, 0};
      if (size > kLongestOffer) {
        session_.count(Limit::message);
        session_.anomaly("long_kex_record", this, direction);
      }
      return {size, kLongestOffer};
    };
    while (const auto packet = side.packets.next(data, kPacketHeaderSize, measure)) {
      if ((*packet)[5] == kKexInit && stage[direction] != kComplete)
        read_offer(direction, packet->subspan(kPacketHeaderSize));
      if ((*packet)[5] != kNewKeys) continue;
      side.place = Place::encrypted;
      session_.encrypted = sides_[opposite(direction)].place == Place::encrypted &&
                           session_.settings().encrypted_ssh != Settings::Encrypted::full;
      return;
    }
    if (side.packets.take_fault()) {
      side.place = Place::lost;
      session_.fault("invalid_record", this, direction);
    }
  }

  /// HASSH joins the key exchanges with the ciphers, MACs and compressions for what this end sends.
  void read_offer(Direction direction, Bytes payload) {
    Cursor cursor(payload);
    cursor.skip(16);
    std::array<std::string_view, 8> lists;
    for (std::string_view& list : lists) list = as_text(cursor.take(cursor.be32()));
    if (cursor.ok()) {
      std::string& offer = sides_[direction].offer;
      offer = lists[0];
      for (size_t i = direction == Direction::to_server ? 2 : 3; i < lists.size(); i += 2)
        offer.append(";").append(lists[i]);
    }
    session_.advance(*this, direction, kComplete);
  }

  const std::string& hassh(Side& side) {
    if (side.hassh.empty() && !side.offer.empty())
      side.hassh = session_.context.digests.hex(Algorithm::md5, as_bytes(side.offer));
    return side.hassh;
  }

  Session& session_;
  PerDirection<Side> sides_;
  bool finished_ = false;
};

Fit probe(const Sample& sample) { return fit_prefix(sample.text, "SSH-", Fit::either); }

}  // namespace

Dissector dissector() {
  return {{"ssh", kFields, kAnomalies}, Transports::tcp, probe, start_parser<SshParser>};
}

}  // namespace weir::app::ssh
