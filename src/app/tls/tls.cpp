#include "tls/tls.h"

#include "message_reader.h"
#include "tls/handshake.h"

namespace weir::app::tls {
namespace {

constexpr std::string_view kAnomalies[] = {
    "certificate_invalid_length", "dataleak_heartbeat_mismatch", "handshake_invalid_length",
    "heartbeat_message",          "invalid_alert_message",       "invalid_certificate",
    "invalid_heartbeat_message",  "invalid_record_length",       "invalid_record_type",
    "invalid_record_version",     "invalid_sni_length",          "invalid_sni_type",
    "invalid_ssl_record",         "multiple_sni_extensions",     "overflow_heartbeat_message"};

enum ContentType : uint8_t { kChangeCipherSpec = 20, kAlert, kHandshakeRecord, kApplicationData, kHeartbeat };

enum MessageType : uint8_t {
  kClientHelloMessage = 1,
  kServerHelloMessage = 2,
  kCertificateMessage = 11,
  kServerKeyMessage = 12,
  kServerDoneMessage = 14,
  kClientKeyMessage = 16
};

constexpr size_t kRecordHeaderSize = 5;
constexpr size_t kMessageHeaderSize = 4;
constexpr size_t kLongestRecord = 16 * kKiB + 2 * kKiB;
constexpr size_t kLongestMessage = 128 * kKiB;

constexpr bool is_ssl2_record(uint8_t first) { return first >= 0x80; }

class TlsParser final : public Parser {
 public:
  explicit TlsParser(Session& session) : session_(session), handshake_(session) { session.begin(handshake_); }

  void feed(Direction direction, Bytes data) override {
    Side& side = sides_[direction];
    side.begun = true;
    if (is_ssl2_session_) return;
    std::string_view fault;
    const auto measure = [&](Bytes header) { return measure_record(side, header, fault); };
    while (const auto record = side.records.next(data, kRecordHeaderSize, measure)) {
      if (is_ssl2_record((*record)[0])) {
        read_ssl2_record(direction, *record);
      } else {
        read_record(direction, *record);
      }
      if (is_ssl2_session_) break;
    }
    if (side.records.take_fault()) {
      // Whatever this is, it should not hide from payload rules behind a handshake.
      session_.encrypted = false;
      side.is_broken = true;
      session_.fault(fault, &handshake_, direction);
    }
    session_.advance(handshake_, direction, side.reached);
    if (sides_.items[0].reached == kComplete && sides_.items[1].reached == kComplete) finish();
  }

  void skip(Direction direction, uint64_t size) override {
    sides_[direction].records.skip(size);
    sides_[direction].messages = {};
    sides_[direction].lost_messages = true;
  }

  void finish() override {
    if (std::exchange(finished_, true)) return;
    for (const Direction direction : kDirections) {
      if (sides_[direction].begun) session_.advance(handshake_, direction, kComplete);
    }
    if (!handshake_.is_worth_logging()) return;
    session_.log(Record::tls, handshake_, Direction::to_server,
                 [&](JsonWriter& json) { handshake_.describe(json); });
  }

  Transaction* current(Direction /*direction*/) override { return &handshake_; }

  size_t memory() const override {
    size_t bytes = sizeof *this + handshake_.memory();
    for (const Side& side : sides_.items) bytes += side.records.memory() + side.messages.memory();
    return bytes;
  }

 private:
  struct Side {
    MessageReader records;
    MessageReader messages;
    Stage reached = 0;
    bool begun = false;
    bool is_broken = false;
    bool lost_messages = false;
    size_t heartbeat_size = 0;  ///< of an encrypted request that awaits its answer

    void reach(Stage stage) { reached = std::max(reached, stage); }
  };

  static MessageReader::Size measure_record(const Side& side, Bytes header, std::string_view& fault) {
    if (is_ssl2_record(header[0]) && side.reached == 0 && !side.records.is_lost()) {
      fault = "invalid_ssl_record";
      return {2 + (load_be<uint16_t>(header.data()) & 0x7fffU), 8};
    }
    const size_t size = load_be<uint16_t>(&header[3]);
    if (header[0] < kChangeCipherSpec || header[0] > kHeartbeat) {
      fault = "invalid_record_type";
    } else if (header[1] != 3 && !is_tls13_draft(load_be<uint16_t>(&header[1]))) {
      fault = "invalid_record_version";
    } else if (size > kLongestRecord) {
      fault = "invalid_record_length";
    } else {
      const bool is_readable =
          header[0] != kApplicationData && (side.reached != kComplete || header[0] == kHeartbeat);
      return {kRecordHeaderSize + size, kRecordHeaderSize + (is_readable ? size : 0)};
    }
    return {};
  }

  /// SSL 2 proper, or the hello in its format with which a client offers a later version.
  void read_ssl2_record(Direction direction, Bytes record) {
    constexpr uint8_t kSsl2ServerHello = 4;
    Handshake::Peer& peer = handshake_.peers[direction];
    const bool from_client = direction == Direction::to_server;
    if (record[2] != (from_client ? uint8_t{kClientHelloMessage} : kSsl2ServerHello)) return;
    peer.version = kSsl2;
    peer.milestones |= 1 << (from_client ? kClientHello : kServerHello);
    sides_[direction].reach(kHello);
    if (from_client) return;
    is_ssl2_session_ = true;
    for (Side& side : sides_.items) side.reach(kComplete);
  }

  void read_record(Direction direction, Bytes record) {
    Side& side = sides_[direction];
    const size_t size = load_be<uint16_t>(&record[3]);
    Bytes content = record.subspan(kRecordHeaderSize);
    if (side.reached == 0) handshake_.peers[direction].version = load_be<uint16_t>(&record[1]);
    switch (record[0]) {
      case kHandshakeRecord: {
        const auto measure = [&](Bytes header) { return measure_message(side, header); };
        while (const auto message = side.messages.next(content, kMessageHeaderSize, measure))
          read_message(direction, *message);
        break;
      }
      case kAlert:
        if (size < 2) session_.anomaly("invalid_alert_message", &handshake_, direction);
        break;
      case kHeartbeat: read_heartbeat(direction, content); break;
      default:
        // A client of 1.3 may send either of these before the server has answered, and hello again after it.
        if (direction == Direction::to_server && sides_[Direction::to_client].reached == 0) break;
        side.reach(kComplete);
        if (record[0] == kApplicationData && !session_.encrypted) session_.encrypted = hides_payload();
    }
  }

  bool hides_payload() const {
    if (session_.settings().encrypted_tls == Settings::Encrypted::full) return false;
    return std::none_of(kDirections.begin(), kDirections.end(), [&](Direction direction) {
      return sides_[direction].is_broken || handshake_.peers[direction].milestones == 0;
    });
  }

  MessageReader::Size measure_message(Side& side, Bytes header) const {
    const size_t size = kMessageHeaderSize + Cursor(header.subspan(1)).be24();
    const bool is_read = header[0] <= kServerHelloMessage || header[0] == kCertificateMessage;
    // After a gap this may be the middle of a message, and is taken for a header only if it looks like one.
    if (side.lost_messages && (header[0] > kClientKeyMessage || size > kLongestMessage)) return {};
    if (is_read && size > kLongestMessage) session_.count(Limit::message);
    return {size, is_read ? std::min(size, kLongestMessage) : 0};
  }

  void read_message(Direction direction, Bytes message) {
    Side& side = sides_[direction];
    Handshake::Peer& peer = handshake_.peers[direction];
    const bool from_client = direction == Direction::to_server;
    const Bytes body = message.subspan(kMessageHeaderSize);
    std::string_view anomaly;
    switch (message[0]) {
      case kClientHelloMessage:
      case kServerHelloMessage:
        // A second hello, as after a retry request, changes nothing that rules have seen.
        if (from_client != (message[0] == kClientHelloMessage) || side.reached != 0) break;
        anomaly = peer.hello.parse(body, from_client);
        peer.version = peer.hello.version;
        peer.milestones |= 1 << (from_client ? kClientHello : kServerHello);
        side.reach(handshake_.is_tls13() ? kComplete : Stage{kHello});
        break;
      case kCertificateMessage:
        if (side.reached >= kCertificates) break;
        anomaly = handshake_.add_certificates(direction, body);
        side.reach(kCertificates);
        break;
      case kServerKeyMessage: peer.milestones |= 1 << kServerKeyExchange; break;
      case kClientKeyMessage: peer.milestones |= 1 << kClientKeyExchange; [[fallthrough]];
      case kServerDoneMessage: side.reach(kComplete); break;
      default: break;
    }
    if (!anomaly.empty()) session_.anomaly(anomaly, &handshake_, direction);
  }

  /// RFC 6520. Heartbleed asks for more than it sends; once encrypted, it shows as an answer that is longer.
  void read_heartbeat(Direction direction, Bytes content) {
    constexpr size_t kPadding = 16;
    const auto note = [&](std::string_view name) { session_.anomaly(name, &handshake_, direction); };
    if (!std::exchange(saw_heartbeat_, true)) note("heartbeat_message");
    if (const size_t asked = std::exchange(sides_[opposite(direction)].heartbeat_size, 0); asked != 0) {
      if (content.size() > asked) note("dataleak_heartbeat_mismatch");
      return;
    }
    sides_[direction].heartbeat_size = content.size();
    if (content.size() < 3 + kPadding && content.size() >= 3 && content[0] == 1) {
      note(load_be<uint16_t>(&content[1]) > content.size() - 3 ? "overflow_heartbeat_message"
                                                               : "invalid_heartbeat_message");
    } else if (sides_[direction].reached != kComplete && content.size() >= 3 &&
               load_be<uint16_t>(&content[1]) > content.size() - 3) {
      note("overflow_heartbeat_message");
    }
  }

  Session& session_;
  Handshake handshake_;
  PerDirection<Side> sides_;
  bool is_ssl2_session_ = false;
  bool saw_heartbeat_ = false;
  bool finished_ = false;
};

Fit probe(const Sample& sample) {
  const uint8_t first = sample.at(0);
  const bool enough = sample.text.size() > kRecordHeaderSize;
  if (is_ssl2_record(first)) {
    if (!enough) return Fit::maybe;
    const bool offers_known =
        (sample.at(3) == 0 && sample.at(4) == 2) || (sample.at(3) == 3 && sample.at(4) <= 3);
    return sample.at(2) == kClientHelloMessage && offers_known ? Fit::client : Fit::no;
  }
  if (first < kAlert || first > kApplicationData) return Fit::no;
  if (sample.text.size() < 3) return Fit::maybe;
  if (sample.at(1) != 3 || sample.at(2) > 4) return Fit::no;
  if (first != kHandshakeRecord) {
    return sample.direction == Direction::to_client || sample.midstream ? Fit::either : Fit::no;
  }
  if (!enough) return Fit::maybe;
  if (sample.at(5) == kClientHelloMessage) return Fit::client;
  return sample.at(5) == kServerHelloMessage ? Fit::server : Fit::either;
}

}  // namespace

Dissector dissector() {
  return {{"tls", handshake_fields(), kAnomalies}, Transports::tcp, probe, start_parser<TlsParser>};
}

}  // namespace weir::app::tls
