#include "dns/dns.h"

#include "dns/message.h"
#include "message_reader.h"

namespace weir::app::dns {
namespace {

enum FieldIndex : size_t {
  kQuery,
  kQueries,
  kAnswers,
  kAuthorities,
  kAdditionals,
  kResponse,
  kOpcode,
  kRcode,
  kRrtype
};

constexpr Field kFields[] = {
    text_field("dns.query", kComplete, kNever),
    text_field("dns.queries.rrname", kComplete, kComplete),
    text_field("dns.answers.rrname", kComplete, kComplete),
    text_field("dns.authorities.rrname", kComplete, kComplete),
    text_field("dns.additionals.rrname", kComplete, kComplete),
    text_field("dns.response.rrname", kNever, kComplete),
    number_field("dns.opcode", kComplete, kComplete),
    number_field("dns.rcode", kComplete, kComplete),
    number_field("dns.rrtype", kComplete, kComplete),
};

constexpr std::string_view kAnomalies[] = {
    "malformed_data", "not_request",   "not_response",    "z_flag_set",          "invalid_opcode",
    "name_too_long",  "infinite_loop", "too_many_labels", "invalid_additionals", "invalid_authorities"};

constexpr uint16_t kPort = 53;
constexpr uint16_t kMulticastPort = 5353;
constexpr size_t kLengthSize = 2;

/// Each message is a transaction that ends as it begins, so one object serves all of a worker's flows.
class MessageTransaction final : public Transaction, public Attachment {
 public:
  void read(size_t field, Direction /*direction*/, Take take) override {
    if (field == kOpcode) return take(session->number(message.opcode()));
    if (field == kRcode) return take(session->number(message.response_code()));
    const Section wanted = field == kQuery ? Section::question : static_cast<Section>(field - kQueries);
    for (const Message::Entry& entry : message.entries) {
      if (field == kRrtype) {
        if (entry.section == (message.is_response() ? Section::answer : Section::question))
          take(session->number(entry.type));
      } else if (field == kResponse || entry.section == wanted) {
        take(as_bytes(message.text(entry.name)));
        if (field == kResponse) take_if_set(take, message.text(entry.target));
      }
    }
  }
  void describe(JsonWriter& json) override {
    message.write(json.begin_object(protocols()[protocol].name), id);
    json.end_object();
  }

  Session* session = nullptr;
  Message message;
};

template <Record Type>
class DnsParser final : public Parser {
 public:
  explicit DnsParser(Session& session) : session_(session) {
    if (session.is_tcp()) readers_ = std::make_unique<PerDirection<MessageReader>>();
  }

  void feed(Direction direction, Bytes data) override {
    if (!readers_) return read_message(direction, data);
    MessageReader& reader = (*readers_)[direction];
    // A message's length is trusted whatever is in it, but it takes a sound header to find one's place again.
    const auto measure = [&](Bytes header) -> MessageReader::Size {
      const size_t size = load_be<uint16_t>(header.data());
      if (reader.is_lost() && !is_plausible_header(header.subspan(kLengthSize), size)) return {};
      return {kLengthSize + size, kLengthSize + size};
    };
    while (const auto message = reader.next(data, kLengthSize + kHeaderSize, measure)) {
      read_message(direction, message->subspan(kLengthSize));
    }
    if (reader.take_fault()) session_.fault("malformed_data", nullptr, direction);
  }
  void skip(Direction direction, uint64_t size) override {
    if (readers_) (*readers_)[direction].skip(size);
  }
  size_t memory() const override {
    return sizeof *this +
           (readers_ ? sizeof *readers_ + readers_->items[0].memory() + readers_->items[1].memory() : 0);
  }

 private:
  void read_message(Direction direction, Bytes bytes) {
    auto& transaction = session_.context.template shared<MessageTransaction>(session_.protocol);
    const Message& message = transaction.message;
    const bool sound = transaction.message.parse(bytes);
    if (!sound && message.entries.empty()) return session_.fault("malformed_data", nullptr, direction);

    transaction.session = &session_;
    session_.begin(transaction);
    const auto note = [&](std::string_view name) { session_.anomaly(name, &transaction, direction); };
    if (!sound) note("malformed_data");
    // Multicast responders answer unasked, so either end may send either kind.
    if (Type == Record::dns && message.is_response() != (direction == Direction::to_client)) {
      note(message.is_response() ? "not_request" : "not_response");
    }
    if ((message.flags & 0x40) != 0) note("z_flag_set");
    if (message.opcode() >= 7) note("invalid_opcode");
    if (!message.section_anomaly.empty()) note(message.section_anomaly);
    if (!message.name_anomaly.empty()) {
      session_.count(Limit::dns_name);
      note(message.name_anomaly);
    }
    session_.advance(transaction, direction, kComplete);
    session_.log(Type, transaction, direction, [&](JsonWriter& json) { transaction.describe(json); });
    transaction.attachment.reset();
  }

  Session& session_;
  std::unique_ptr<PerDirection<MessageReader>> readers_;
};

Fit sender_of(Bytes message) { return (message[2] & 0x80) != 0 ? Fit::server : Fit::client; }

/// Away from port 53 it takes an ordinary message: one question, for the Internet class, and nothing odd.
Fit fit_ordinary(Bytes bytes, size_t size) {
  Cursor header(bytes);
  header.skip(2);
  if ((header.be16() & 0x7840) != 0 || header.be16() != 1) return Fit::no;
  if (bytes.size() < size) return Fit::maybe;
  Message message;
  const bool ordinary = message.parse(bytes.first(size)) && message.trailing_bytes == 0 &&
                        message.name_anomaly.empty() && message.section_anomaly.empty() &&
                        message.entries[0].record_class == 1;
  return ordinary ? sender_of(bytes) : Fit::no;
}

Fit probe(const Sample& sample) {
  Cursor cursor(sample.bytes());
  const size_t size = sample.is_tcp ? cursor.be16() : cursor.remaining();
  const Bytes bytes = cursor.rest();
  if (bytes.size() < kHeaderSize) return sample.uses_port(kPort) || sample.at(0) < 2 ? Fit::maybe : Fit::no;
  if (!is_plausible_header(bytes, size)) return Fit::no;
  // NetBIOS's name service and LLMNR have the same format, but their names are not the DNS's.
  if (!sample.uses_port(kPort))
    return sample.uses_port(137) || sample.uses_port(5355) ? Fit::no : fit_ordinary(bytes, size);
  if (bytes.size() < size) return bytes[4] == 0 ? sender_of(bytes) : Fit::no;
  Message message;
  return message.parse(bytes.first(size)) || (!message.entries.empty() && message.opcode() == 0)
             ? sender_of(bytes)
             : Fit::no;
}

Fit probe_multicast(const Sample& sample) {
  return sample.server_port == kMulticastPort && sample.client_port != kPort &&
                 Message().parse(sample.bytes())
             ? Fit::either
             : Fit::no;
}

}  // namespace

Dissector dissector() {
  return {{"dns", kFields, kAnomalies}, Transports::both, probe, start_parser<DnsParser<Record::dns>>};
}

Dissector multicast_dissector() {
  return {
      {"mdns", kFields, kAnomalies}, Transports::udp, probe_multicast, start_parser<DnsParser<Record::mdns>>};
}

}  // namespace weir::app::dns
